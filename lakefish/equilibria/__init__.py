"""Every non-negative equilibrium of a model: by algebra where it can be, and else by search."""

from __future__ import annotations

from ..model import Model, require_autonomous
from . import exact, search
from .groebner import TooHard
from .rational import NotRational
from .result import Continuum, Equilibria, Equilibrium

__all__ = ["Continuum", "Equilibria", "Equilibrium", "find"]


def find(model: Model) -> Equilibria:
    """Do the work of `Model.equilibria`."""
    require_autonomous(model, "Finding equilibria")
    try:
        return exact.solve(model)
    except NotRational:
        reason = "The equations are not ratios of polynomials"
    except TooHard:
        reason = "The equations are too large to solve exactly"
    return search.solve(model, f"{reason}, so this list comes from a numerical search.")
