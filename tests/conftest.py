import matplotlib
import pytest

import lakefish as lf

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def rosenzweig():
    """Predator and prey. The predator lives for K > 2/3, and cycles begin at K = 7/3."""
    return lf.Model(
        {"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "e*a*x*y/(h + x) - m*y"},
        parameters={"r": 1, "K": 3, "a": 1, "h": 1, "e": 0.5, "m": 0.2},
    )


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
