"""Noboth, Massawe, Makinde and Lathika (2020): the control of toxicants.

``model`` is equations (26) with Table 1 and no control, and ``start`` is the paper's initial
value. In ``cases``, ``"living"`` is the book's own set, in which the predator survives.
"""

from ..model import Model

model = Model(
    {
        "X": "r*X*(1 - X/L) - alpha*X*Y/(k + X) - (1 - u)*gamma1*X^3 - c1*E*X",
        "Y": "beta*alpha*X*Y/(k + X) - (1 - u)*gamma2*Y^2 - mu*Y - c2*E*Y",
    },
    parameters={
        "r": 6.5,
        "L": 300,
        "alpha": 0.006,
        "k": 0.2,
        "gamma1": 0.00005,
        "gamma2": 0.00008,
        "c1": 0.03,
        "c2": 0.04,
        "E": 1,
        "beta": 0.7,
        "mu": 0.9,
        "u": 0,
    },
    labels={
        "X": "prey",
        "Y": "predator",
        "r": "growth rate of the prey",
        "L": "capacity for the prey",
        "alpha": "greatest feeding rate",
        "k": "half-saturation stock",
        "gamma1": "toxicity to the prey",
        "gamma2": "toxicity to the predator",
        "c1": "catchability of the prey",
        "c2": "catchability of the predator",
        "E": "fishing effort",
        "beta": "conversion efficiency",
        "mu": "death rate of the predator",
        "u": "share of toxicant removed",
    },
    colors={"X": "ochre", "Y": "violet"},
)

cases = {
    "Table 1": model,
    "Table 1, full control": model.with_parameters(u=1),
    "living": model.with_parameters(alpha=2.4, k=120),
}
start = {"X": 60, "Y": 40}
