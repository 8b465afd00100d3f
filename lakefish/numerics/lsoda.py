"""The package's one door to LSODA, SciPy's solver that changes method when a model turns stiff.

Before SciPy 1.17 LSODA keeps its state in globals, so two threads would corrupt one another. It
also reports failure by a warning, and Python's warning filters are global too. One lock covers
both. It costs no speed, since the right-hand sides hold the interpreter's lock in any case.
"""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.integrate import LSODA, ODEintWarning, odeint

from ..core.codegen import Array

#: What a right-hand side in Python's floats raises outside its domain.
UNDEFINED = (ArithmeticError, ValueError)
#: The relative tolerance for a logarithm, whose absolute error is the one that matters. LSODA
#: refuses anything below a hundred rounding errors.
LEAST_RTOL = 3e-14

_turn = threading.RLock()


@contextmanager
def exclusive() -> Iterator[None]:
    """Have LSODA to ourselves, with its warnings off: we read its status, and say more."""
    with _turn, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", category=ODEintWarning)
        warnings.filterwarnings("ignore", module=r"scipy\.integrate")
        yield


def _without_lists(options: dict[str, Any]) -> dict[str, Any]:
    """Make arrays of lists. SciPy 1.17 would do so in C, where Ctrl-C then corrupts its memory."""
    return {k: np.array(v, float) if isinstance(v, list) else v for k, v in options.items()}


def stepper(rates: Callable[..., Any], *span: Any, **options: Any) -> LSODA:
    """Return SciPy's `LSODA` for a right-hand side that gives a list of floats."""
    solver = LSODA(rates, *span, **_without_lists(options))
    # SciPy counts and converts each call, in two wrappers that cost as much as a small model does.
    # Should it rename this attribute, the wrappers stay, and only time is lost.
    if hasattr(solver, "_lsoda_solver"):
        solver._lsoda_solver.f = rates
    return solver


def sample(rates: Callable[..., Any], start: Array, times: Array, **options: Any) -> Array | None:
    """Return the solution at ``times`` in one call, or None. ``options`` are `odeint`'s."""
    options = _without_lists(options)
    with exclusive():
        try:
            path, report = odeint(rates, start, times, full_output=True, tfirst=True, **options)
        except UNDEFINED:
            return None
    return np.asarray(path) if "successful" in report["message"] else None
