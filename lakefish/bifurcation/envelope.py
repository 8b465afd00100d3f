"""The stable cycles of a diagram: look near unstable equilibria, and follow each cycle found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..codegen import Array
from ..cycles import Cycle, find_cycle
from ..errors import LakefishError
from ..names import Named
from .diagram import Diagram

_GRID = 28


@dataclass(frozen=True, eq=False)
class Envelope:
    """A family of stable cycles: at each of ``values``, the period and each state's range."""

    values: Array
    periods: Array
    low: Named[Array]
    high: Named[Array]


def envelopes(diagram: Diagram) -> tuple[Envelope, ...]:
    low, high = diagram.span
    hopfs = [point for point in diagram.points if point.kind == "hopf"]
    # Cycles grow as the square root of the distance from a Hopf point, and may not last long.
    near = (high - low) * np.array([0.001, 0.004, 0.009, 0.017, 0.027])
    extra = [point.value + side * gap for point in hopfs for side in (-1, 1) for gap in near]
    spaced = np.geomspace if low > 0 and high > 100 * low else np.linspace
    grid = np.unique([*spaced(low, high, _GRID), *(p for p in extra if low < p < high)])
    found: dict[int, Cycle] = {}
    searched = 0

    def look(k: int, start: Mapping[str, float]) -> bool:
        try:
            model = diagram.model.with_parameters({diagram.parameter: grid[k]})
            found[k] = find_cycle(model, start, rounds=5)
        except LakefishError:
            return False
        return True

    for k, value in enumerate(grid):
        if k in found or searched > 20:
            continue
        for start in _starts(diagram, value):
            searched += 1
            if look(k, start):
                for side in (-1, 1):
                    j = k + side
                    while 0 <= j < len(grid) and j not in found and look(j, found[j - side].state):
                        j += side
                break

    result = []
    names, indices = diagram.model.states, np.array(sorted(found), int)
    for run in np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1) if found else []:
        rows = [
            (grid[k], found[k].period, *np.transpose(list(found[k].range.values()))) for k in run
        ]
        for point in hopfs:  # a family that shrinks to a Hopf point is drawn down to it
            x = np.array(list(point.state.values()))
            for end, beyond in ((0, run[0] - 1), (-1, run[-1] + 1)):
                inner = rows[end + (1 if end == 0 else -1)] if len(rows) > 1 else rows[end]
                small = np.sum(rows[end][3] - rows[end][2]) < 0.75 * np.sum(inner[3] - inner[2])
                gap = sorted([rows[end][0], grid[np.clip(beyond, 0, len(grid) - 1)]])
                if small and gap[0] < point.value < gap[1]:
                    rows.insert(len(rows) if end else 0, (point.value, point.period or 0.0, x, x))
        values, periods, lows, highs = map(np.array, zip(*rows, strict=True))
        ranges = (Named(zip(names, ends.T, strict=True), "state") for ends in (lows, highs))
        result.append(Envelope(values, periods, *ranges))
    return tuple(result)


def _starts(diagram: Diagram, value: float) -> Iterator[dict[str, float]]:
    """Yield starts beside the equilibria that spiral outward, or beside any if none is stable."""
    model = diagram.model.with_parameters({diagram.parameter: value})
    points, settled = [], False
    for branch in diagram.branches:
        offsets = branch.values - value
        for k in np.flatnonzero((offsets[:-1] * offsets[1:] <= 0) & (np.diff(offsets) != 0))[:5]:
            share = offsets[k] / (offsets[k] - offsets[k + 1])
            points.append(
                np.array([v[k] + share * (v[k + 1] - v[k]) for v in branch.states.values()])
            )
            settled |= bool(branch.stable[k : k + 2].any())
    unfactored = len(model.states) - len(model._system.per_capita)  # these can swing through zero
    for x in sorted(points, key=lambda x: -np.count_nonzero(x))[:3]:
        slopes = model._system.slopes(0.0, *x, *model.parameters.values()).reshape(len(x), -1)
        if np.count_nonzero(x) + unfactored > 1 and np.isfinite(slopes).all():
            values = np.linalg.eigvals(slopes)
            if not settled or np.any((values.real > 1e-9 * np.abs(values)) & (values.imag != 0)):
                nudged = np.where(
                    x > 0, x * (1 + 0.05 * np.cos(np.arange(len(x)))), 1e-3 * (x.max() or 1)
                )
                yield dict(zip(model.states, nudged.tolist(), strict=True))
