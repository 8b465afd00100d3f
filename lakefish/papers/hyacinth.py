"""Mpele, Nkansah-Gyekye and Makinde (2014): a fishery with water hyacinth.

``model`` is equations (2a, b) with the values of Fig. 1. ``cases`` has the columns of Table 2.
"""

from ..model import Model

model = Model(
    {
        "x": "r*x*(1 - x/K) - (1 - eta)*q*E*x - (sigma + alpha + beta)*x",
        "y": "s*y*(1 - y/L) + sigma*x - q*E*y",
    },
    parameters={
        "r": 0.95,
        "s": 0.5,
        "K": 1900,
        "L": 8000 / 43,
        "q": 0.00625,
        "E": 10,
        "eta": 0.2,
        "sigma": 0.1,
        "alpha": 0.4,
        "beta": 0.3,
    },
    labels={
        "x": "weed zone",
        "y": "clear zone",
        "r": "growth rate in the weed",
        "s": "growth rate in clear water",
        "K": "capacity of the weed zone",
        "L": "capacity of the clear zone",
        "q": "catchability",
        "E": "fishing effort",
        "eta": "share of the catch prevented",
        "sigma": "rate of leaving the weed",
        "alpha": "death rate from low oxygen",
        "beta": "death rate from foul water",
    },
    colors={"x": "ochre", "y": "violet"},
)

cases = {
    "Fig. 1": model,
    "Fig. 2": model.with_parameters(eta=0.21, sigma=0.11, alpha=0.41, beta=0.31),
    "Fig. 3": model.with_parameters(eta=0.22, sigma=0.12, alpha=0.42, beta=0.32),
    "Fig. 4": model.with_parameters(eta=0.23, sigma=0.13, alpha=0.43, beta=0.33),
}
