"""Mayengo, Luboobi and Kuznetsov (2014): tilapia and Nile perch in polluted water.

``model`` is equations (5, 6) with Table 1 (a). ``cases`` has the columns of Tables 1 and 2, and
``starts`` the initial values that go with them.
"""

from ..model import Model

model = Model(
    {
        "x": "r1*x*(1 - x/k1) - q1*E1*x - d1*x - alpha*x*y/(A + x)",
        "y": "r2*y*(1 - y/k2) - q2*E2*y - d2*y + beta*x*y/(A + x)",
    },
    parameters={
        "r1": 0.8,
        "r2": 0.65,
        "k1": 600_000,
        "k2": 500_000,
        "q1": 0.05,
        "q2": 0.08,
        "E1": 1.2,
        "E2": 1.5,
        "d1": 0.3,
        "d2": 0.2,
        "alpha": 5e-7,
        "beta": 2e-7,
        "A": 60_000,
    },
    labels={
        "x": "tilapia",
        "y": "Nile perch",
        "r1": "growth rate of tilapia",
        "r2": "growth rate of perch",
        "k1": "capacity for tilapia",
        "k2": "capacity for perch",
        "q1": "catchability of tilapia",
        "q2": "catchability of perch",
        "E1": "effort on tilapia",
        "E2": "effort on perch",
        "d1": "pollution deaths of tilapia",
        "d2": "pollution deaths of perch",
        "alpha": "greatest feeding rate",
        "beta": "greatest gain from feeding",
        "A": "half-saturation stock",
    },
    colors={"x": "tilapia", "y": "perch"},
)

_table_2 = model.with_parameters(q1=0.1, q2=0.12, d1=0.34, d2=0.15, alpha=1e-6, beta=2.5e-7)
cases = {
    "1a": model,
    "1b": model.with_parameters(d1=0, d2=0),
    "2a": _table_2,
    "2b": _table_2.with_parameters(d1=0, d2=0),
}
starts = {case: dict.fromkeys("xy", 4000 if case[0] == "1" else 2000) for case in cases}
