"""The model engine of *The Fisheries of Lake Victoria*, an executable textbook."""

from . import papers, plotting
from .checks import rounds_to, same
from .display import Equations, Math, Table, parameter_table
from .equilibria import Continuum, Equilibria, Equilibrium
from .errors import LakefishError, LakefishWarning
from .model import Model
from .phase import PhasePlane, phase_plane
from .simulation import Run

__version__ = "0.1.0"

__all__ = [
    "Continuum",
    "Equations",
    "Equilibria",
    "Equilibrium",
    "LakefishError",
    "LakefishWarning",
    "Math",
    "Model",
    "PhasePlane",
    "Run",
    "Table",
    "papers",
    "parameter_table",
    "phase_plane",
    "plotting",
    "rounds_to",
    "same",
]
