"""`optimal_control`: check the request, and hand it to one of the two methods."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from ..calculus import derivative
from ..codegen import Array
from ..errors import LakefishError, number, positive, shown
from ..model import Model, starting_point
from ..parsing import parse
from .plan import Plan
from .problem import Problem, bounds

MAX_INTERVALS = 10_000


@dataclass
class Horizon:
    """What a problem over time adds to a `Problem`. Bounds have the axes (low or high, state)."""

    start: Array
    end: float
    terminal: sp.Expr
    terminal_slopes: list[sp.Expr]
    limits: Array
    final: Array


def optimal_control(
    model: Model,
    controls: Mapping[Any, tuple[float | None, float | None]],
    *,
    initial: Mapping[Any, float],
    t_end: float,
    maximize: Any = None,
    minimize: Any = None,
    discount: float = 0,
    terminal: Any = 0,
    final: Mapping[Any, Any] | None = None,
    limits: Mapping[Any, tuple[float | None, float | None]] | None = None,
    method: str = "collocation",
    intervals: int | None = None,
) -> Plan:
    """Find the controls that make the discounted integral of a flow largest, or least.

    Both methods find a local optimum, starting from the best of a few constant controls.

    Args:
        model: The equations. A control is one of its parameters.
        controls: Each control's bounds, as in ``{"u": (0, 1)}``. None is no bound.
        initial: A starting value for every state.
        t_end: The horizon.
        maximize: The flow to maximize, in the states, the parameters and ``t``.
        minimize: The flow to minimize, in its place.
        discount: The flow at time ``t`` is weighted by ``exp(-discount * t)``.
        terminal: The value of what is left at ``t_end``. It is discounted and added.
        final: A value, or bounds, that a state must meet at ``t_end``.
        limits: Bounds that a state must keep to throughout, as in ``{"x": (0, None)}``.
        method: ``"collocation"`` (CasADi and IPOPT), or ``"sweep"``, the forward-backward
            sweep, which takes no ``final`` or ``limits`` and may fail on a singular arc.
        intervals: A fixed number of equal intervals. By default the grid is refined until the
            objective is right to 1e-4.

    Raises:
        LakefishError: If the problem is infeasible or unbounded, or the solver does not converge.

    Example:
        >>> model = Model({"x": "u"}, {"u": 0})
        >>> plan = optimal_control(
        ...     model, {"u": (-2, 2)}, minimize="x^2 + u^2", initial={"x": 1}, t_end=1
        ... )
        >>> round(plan.objective, 4), round(math.tanh(1), 4)
        (0.7616, 0.7616)
    """
    problem = Problem(model, controls, maximize, minimize, discount)
    value = parse(terminal, model._system.symbols, "The terminal value")
    if value.has(*problem.controls):
        raise LakefishError("The terminal value may depend on the states, but not on a control.")
    horizon = Horizon(
        np.array(starting_point(model, initial)),
        positive(t_end, "t_end"),
        value,
        [derivative(value, state) for state in model._system.states],
        _state_bounds(model, limits, "limits"),
        _state_bounds(model, final, "final"),
    )
    horizon.final = np.array(
        [
            np.maximum(horizon.final[0], horizon.limits[0]),
            np.minimum(horizon.final[1], horizon.limits[1]),
        ]
    )
    for i, name in enumerate(model.states):
        if not horizon.limits[0, i] <= horizon.start[i] <= horizon.limits[1, i]:
            raise LakefishError(f"The problem is infeasible: {name} starts outside its limits.")
        if horizon.final[0, i] > horizon.final[1, i]:
            raise LakefishError(f"The problem is infeasible: {name} must end outside its limits.")
    whole = isinstance(intervals, numbers.Integral)
    if intervals is not None and not (whole and 2 <= intervals <= MAX_INTERVALS):
        raise LakefishError(
            f"intervals must be a whole number from 2 to {MAX_INTERVALS}, not {shown(intervals)}."
        )

    with np.errstate(all="ignore"):
        if method == "collocation":
            from .refinement import solve

            return solve(problem, horizon, intervals)
        if method == "sweep":
            from .forward_backward import solve

            return solve(problem, horizon, intervals)
    raise LakefishError(f"method must be 'collocation' or 'sweep', not {shown(method)}.")


def _state_bounds(model: Model, given: Any, what: str) -> Array:
    pairs = dict.fromkeys(model.states, (-math.inf, math.inf))
    for name, value in model.equations.match({} if given is None else given, what).items():
        if what == "final" and not isinstance(value, tuple | list):
            value = (number(value, f"The final value of {name}"),) * 2
        pairs[name] = bounds(value, f"{name} in {what}")
    return np.array(list(pairs.values())).T
