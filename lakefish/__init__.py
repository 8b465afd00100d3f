"""The model engine of *The Fisheries of Lake Victoria*, an executable textbook."""

from . import papers, plotting
from .checks import rounds_to, same
from .control import (
    Conditions,
    Plan,
    SteadyState,
    optimal_control,
    optimal_steady_state,
    pontryagin,
)
from .display import Equations, Math, Table, parameter_table
from .equilibria import Continuum, Equilibria, Equilibrium
from .errors import LakefishError, LakefishWarning
from .model import Model
from .phase import PhasePlane, phase_plane
from .simulation import Run

__version__ = "0.1.0"

__all__ = [
    "Conditions",
    "Continuum",
    "Equations",
    "Equilibria",
    "Equilibrium",
    "LakefishError",
    "LakefishWarning",
    "Math",
    "Model",
    "PhasePlane",
    "Plan",
    "Run",
    "SteadyState",
    "Table",
    "optimal_control",
    "optimal_steady_state",
    "papers",
    "parameter_table",
    "phase_plane",
    "plotting",
    "pontryagin",
    "rounds_to",
    "same",
]
