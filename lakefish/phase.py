"""The phase plane of two states: its flow, nullclines, equilibria and chosen trajectories."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from contourpy import contour_generator

from . import codegen
from .codegen import Array
from .equilibria import Equilibria
from .errors import LakefishError, interval
from .model import Model, require_autonomous
from .names import Named
from .simulation import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class PhasePlane:
    """What `phase_plane` returns.

    Attributes:
        model: The two equations of the plane, with any other state held as a parameter.
        limits: Each state's range; the first is drawn across.
        nullclines: For each state, the curves on which it does not change, as rows of (x, y).
        equilibria: The equilibria of the two equations.
        runs: The trajectories.
    """

    model: Model
    limits: Named[tuple[float, float]]
    nullclines: Named[list[Array]]
    equilibria: Equilibria
    runs: tuple[Run, ...]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the plane."""
        from .plotting.plane import draw_plane

        return draw_plane(self, ax)

    def __repr__(self) -> str:
        return f"Phase plane of {' and '.join(self.limits)}; .plot() draws it.\n{self.equilibria}"


def phase_plane(
    model: Model,
    limits: Mapping[Any, tuple[float, float]],
    *,
    starts: Sequence[Mapping[Any, float]] = (),
    t_end: float = 100,
    fixed: Mapping[Any, float] | None = None,
) -> PhasePlane:
    """Compute the phase plane of two of a model's states.

    Args:
        model: A model without ``t`` in its equations.
        limits: The two states and their ranges, as in ``{"x": (0, 3), "y": (0, 2)}``.
        starts: Initial values of the two states, one dictionary for each trajectory.
        t_end: How long to follow the trajectories.
        fixed: Values at which to hold the other states, if the two equations depend on them.
    """
    require_autonomous(model, "A phase plane")
    given = model.equations.match(limits, "limits")
    if len(given) != 2:
        raise LakefishError(f"A phase plane needs limits for two states, not {len(given)}.")
    ranges = Named(((n, interval(v, f"The range of {n}")) for n, v in given.items()), "state")
    held = model.equations.match({} if fixed is None else fixed, "fixed")
    used = set().union(*(model.equations[name].free_symbols for name in ranges))
    for name in model.states:
        if name not in ranges and name not in held and model.symbols(name) in used:
            raise LakefishError(
                f"The plane depends on {name}. Hold it at a value with fixed={{{name!r}: ...}}."
            )
        if name in ranges and name in held:
            raise LakefishError(f"{name} is an axis of the plane, so it cannot be fixed.")
    if isinstance(starts, Mapping):
        starts = [starts]
    plane = Model(
        {name: model.equations[name] for name in ranges},
        model.parameters | held,
        labels={name: model.labels[name] for name in ranges if name in model.labels},
        colors={name: model.colors[name] for name in ranges if name in model.colors},
    )
    nullclines = ((name, _nullclines(plane, i, ranges)) for i, name in enumerate(ranges))
    runs = tuple(plane.simulate(start, t_end) for start in starts)
    return PhasePlane(plane, ranges, Named(nullclines, "state"), plane.equilibria(), runs)


def _nullclines(plane: Model, index: int, ranges: Named[tuple[float, float]]) -> list[Array]:
    system = plane._system
    compiled = codegen.vectorized([system.reduced[index]], system.arguments)

    def rate(x: Array, y: Array) -> Array:
        return np.asarray(compiled(0.0, x, y, *plane.parameters.values())[0])

    xs, ys = (np.linspace(low, high, 301) for low, high in ranges.values())
    dx, dy = xs[1] - xs[0], ys[1] - ys[0]
    curves = []
    for line in contour_generator(xs, ys, np.ma.masked_invalid(rate(xs, ys[:, None]))).lines(0.0):
        curve = np.array(line, dtype=float)
        x, y = curve.T
        # A rate also changes sign across a pole, where it is larger than beside it, not smaller.
        beside = [rate(x + a, y + b) for a, b in ((dx, 0), (-dx, 0), (0, dy), (0, -dy))]
        curve[~(np.abs(rate(x, y)) <= np.fmax.reduce(np.abs(beside)))] = np.nan
        if np.isfinite(curve).any():
            curves.append(curve)
    low, high = list(ranges.values())[index]
    if index in system.per_capita and low <= 0 <= high:
        edge = np.array([[xs[0], ys[0]], [xs[-1], ys[-1]]])
        edge[:, index] = 0
        curves.append(edge)
    return curves
