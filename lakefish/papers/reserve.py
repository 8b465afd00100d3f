"""*A prey predator conservation model for a fishery with a reserve area and prey refuge*.

``model`` is equations (2.1-2.3) with Table 3. In ``cases``, ``"as scaled"`` behaves as the
paper's equations (2.5-2.7) do: they have ``c1`` and ``c2`` multiplied by ``1 - m``.
"""

from ..model import Model

model = Model(
    {
        "X": "r1*X*(1 - X/K1) - c1*(1 - m)*X*Z/(b + (1 - m)*X) - (sigma + q1*E1 + d1)*X",
        "Y": "r2*Y*(1 - Y/K2) + sigma*X - d2*Y",
        "Z": "r3*Z*(1 - Z/K3) + c2*(1 - m)*X*Z/(b + (1 - m)*X) - (q2*E2 + d3)*Z",
    },
    parameters={
        "r1": 2.3,
        "r2": 3.0,
        "r3": 4.8,
        "K1": 200,
        "K2": 300,
        "K3": 600,
        "sigma": 0.2,
        "b": 20,
        "c1": 0.05,
        "c2": 0.02,
        "d1": 0.3,
        "d2": 0.25,
        "d3": 0.2,
        "m": 0.3,
        "E1": 0.6,
        "E2": 1.5,
        "q1": 0.14,
        "q2": 0.125,
    },
    labels={
        "X": "prey outside",
        "Y": "prey in reserve",
        "Z": "Nile perch",
        "r1": "growth rate of prey outside",
        "r2": "growth rate in the reserve",
        "r3": "growth rate of perch",
        "K1": "capacity for prey outside",
        "K2": "capacity of the reserve",
        "K3": "capacity for perch",
        "sigma": "rate of entering the reserve",
        "b": "half-saturation stock",
        "c1": "greatest feeding rate",
        "c2": "greatest gain from feeding",
        "d1": "death rate of prey outside",
        "d2": "death rate in the reserve",
        "d3": "death rate of perch",
        "m": "share of prey in refuge",
        "E1": "effort on prey",
        "E2": "effort on perch",
        "q1": "catchability of prey",
        "q2": "catchability of perch",
    },
    colors={"X": "haplochromines", "Y": "haplochromines", "Z": "perch"},
)

cases = {
    "Table 3": model,
    "no reserve": model.with_parameters(sigma=0),
    "as scaled": model.with_parameters({c: model.evaluate(f"{c}*(1 - m)") for c in ("c1", "c2")}),
}
