"""Optimal harvesting and control: the conditions, a plan over time, and the best steady state."""

from .conditions import Conditions, pontryagin
from .plan import Plan
from .solve import optimal_control
from .steady import SteadyState, optimal_steady_state

__all__ = [
    "Conditions",
    "Plan",
    "SteadyState",
    "optimal_control",
    "optimal_steady_state",
    "pontryagin",
]
