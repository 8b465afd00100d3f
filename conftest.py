"""What every test shares: repeatable properties, and the name that docstrings' examples use."""

import pytest
from hypothesis import settings

import lakefish

settings.register_profile("book", derandomize=True, deadline=None, database=None)
settings.load_profile("book")


@pytest.fixture(autouse=True)
def name_the_model_in_doctests(doctest_namespace):
    doctest_namespace["Model"] = lakefish.Model


def pytest_collection_modifyitems(items):
    """Put the pages' tests first. They are the longest, and one left to last idles a worker."""
    items.sort(key=lambda item: item.path.parent.name not in ("site", "book"))
