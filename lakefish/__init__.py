"""The model engine of *The Fisheries of Lake Victoria*, an executable textbook."""

from . import papers, plotting
from .batch import Grid, sweep
from .bifurcation import Bifurcation, Branch, Diagram, bifurcations
from .checks import rounds_to, same
from .control import (
    Conditions,
    Plan,
    SteadyState,
    optimal_control,
    optimal_steady_state,
    pontryagin,
)
from .cycles import Cycle, NoCycleError, limit_cycle
from .display import Equations, Math, Table, parameter_table
from .equilibria import Continuum, Equilibria, Equilibrium
from .errors import LakefishError, LakefishWarning
from .model import Model
from .phase import PhasePlane, phase_plane
from .simulation import Run

__version__ = "0.1.0"

__all__ = [
    "Bifurcation",
    "Branch",
    "Conditions",
    "Continuum",
    "Cycle",
    "Diagram",
    "Equations",
    "Equilibria",
    "Equilibrium",
    "Grid",
    "LakefishError",
    "LakefishWarning",
    "Math",
    "Model",
    "NoCycleError",
    "PhasePlane",
    "Plan",
    "Run",
    "SteadyState",
    "Table",
    "bifurcations",
    "limit_cycle",
    "optimal_control",
    "optimal_steady_state",
    "papers",
    "parameter_table",
    "phase_plane",
    "plotting",
    "pontryagin",
    "rounds_to",
    "same",
    "sweep",
]
