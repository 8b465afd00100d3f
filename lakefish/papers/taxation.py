"""Mpele, Nkansah-Gyekye and Makinde (2014): three species under open access, taxed.

``model`` is equations (6a-f) with Table 2. In ``cases``, ``"Table 3"`` has the taxes that the
paper prints as optimal.
"""

from ..model import Model

_FISH = ("perch", "tilapia", "dagaa")
_TABLE_2 = {
    "r": ("growth rate of", 0.99, 0.8, 0.7),
    "a": ("crowding of", 0.0125, 0.07, 0.01),
    "q": ("catchability of", 0.002, 0.01, 0.03),
    "p": ("price of", 2800, 4500, 1500),
    "c": ("cost of effort on", 100, 800, 780),
    "tau": ("tax on", 300, 500, 200),
    "phi": ("speed of the fleet on", 0.1, 0.1, 0.1),
}

model = Model(
    {
        "x": "x*(r1 - q1*E1 - a1*x - rho*y + gamma*z)",
        "y": "y*(r2 - q2*E2 + rho*x - a2*y + psi*z)",
        "z": "z*(r3 - q3*E3 - gamma*x - psi*y - a3*z)",
        "E1": "phi1*E1*((p1 - tau1)*q1*x - c1)",
        "E2": "phi2*E2*((p2 - tau2)*q2*y - c2)",
        "E3": "phi3*E3*((p3 - tau3)*q3*z - c3)",
    },
    parameters={
        "rho": 0.04,
        "gamma": 0.005,
        "psi": 0.005,
        **{f"{name}{i}": row[i] for name, row in _TABLE_2.items() for i in (1, 2, 3)},
    },
    labels={
        "x": "Nile perch",
        "y": "tilapia",
        "z": "dagaa",
        **{f"E{i}": f"effort on {fish}" for i, fish in enumerate(_FISH, 1)},
        "rho": "net predation of tilapia on perch",
        "gamma": "predation of perch on dagaa",
        "psi": "predation of tilapia on dagaa",
        **{
            f"{name}{i}": f"{row[0]} {fish}"
            for name, row in _TABLE_2.items()
            for i, fish in enumerate(_FISH, 1)
        },
    },
    colors=dict(zip(("x", "y", "z", "E1", "E2", "E3"), _FISH * 2, strict=True)),
)

cases = {
    "Table 2": model,
    "Table 3": model.with_parameters(tau1=85.57052325, tau2=217.8672519, tau3=90.05722268),
}
