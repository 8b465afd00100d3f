"""The five papers. Each module has the paper's ``model``, and its parameter sets in ``cases``."""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import hyacinth, pollution, reserve, taxation, toxicant

__all__ = ["hyacinth", "pollution", "reserve", "taxation", "toxicant"]


def __getattr__(name: str) -> ModuleType:
    """Parse a paper's equations when the paper is first asked for."""
    if name not in __all__:
        raise AttributeError(f"There is no paper {name!r}. The papers are {', '.join(__all__)}.")
    return importlib.import_module(f"{__name__}.{name}")


def __dir__() -> list[str]:
    return __all__
