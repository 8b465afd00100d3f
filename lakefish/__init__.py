"""The model engine of *The Fisheries of Lake Victoria*, an executable textbook."""

from . import papers, plotting
from .answers import feedback, matches
from .batch import Grid, sweep
from .bifurcation import Bifurcation, Branch, Diagram, bifurcations
from .checks import rounds_to, same
from .claims import Claim, Claims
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
from .explorer import explore, explore_plans
from .model import Model
from .phase import PhasePlane, phase_plane
from .simulation import Run

__version__ = "0.1.0"

__all__ = [
    "Bifurcation",
    "Branch",
    "Claim",
    "Claims",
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
    "explore",
    "explore_plans",
    "feedback",
    "limit_cycle",
    "matches",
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
