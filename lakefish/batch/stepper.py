"""Dormand and Prince's method of order 8, across runs. SciPy supplies the coefficients."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import DOP853

from ..codegen import Array
from .kernel import Kernel

FINISHED, HANDED_OVER, BLOWN_UP = range(3)
_MOST_STEPS = 200_000
_WIDTH = 8  # numbers in a cache line

# The work array holds the state, and the step size times each stage, so that a stage's argument is
# one matrix-vector product. Stages 2 and 3 come first, since the later stages do not use them.
_ROWS = [3, 1, 0, *range(4, 13)]
_STATE = 2


def _weights(state: float, stages: Array) -> Array:
    weights = np.zeros(13)
    weights[_STATE], weights[_ROWS] = state, stages[:12]
    return weights


_STAGES = [_weights(1, row) for row in DOP853.A[1:]]
_USED = [slice(np.flatnonzero(row)[0], np.flatnonzero(row)[-1] + 1) for row in _STAGES]
_ENDS = np.array([_weights(1, DOP853.B), _weights(0, DOP853.E5), _weights(0, DOP853.E3)])[:, 2:]


def _aligned(*shape: int) -> Array:
    """Return an array that starts on a cache line, where vector instructions are fastest."""
    raw = np.empty(math.prod(shape) + _WIDTH)
    skip = -(raw.ctypes.data // 8) % _WIDTH
    return raw[skip : skip + math.prod(shape)].reshape(shape)


def _padded(keep: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Fill up the last cache line with idle copies of a run. Return the lanes, and which work."""
    lanes = np.pad(keep, (0, -len(keep) % _WIDTH), "edge")
    return lanes, np.arange(len(lanes)) < len(keep)


class _Lanes:
    """The runs that are still going, side by side, with the arrays that a step works in."""

    def __init__(self, kernel: Kernel, constants: list[Any], y: Array) -> None:
        self.work = _aligned(13, *y.shape)
        self.y = self.work[_STATE]
        self.y[:] = y
        self.stage, self.slope, self.size = _aligned(3, *y.shape)
        self.ends = _aligned(3, *y.shape)
        self.constants = constants
        self.timed = kernel.timed
        self.rates = kernel.bind(constants, list(_aligned(kernel.rows, y.shape[1])))
        self.flat = self.work.reshape(13, -1)
        self.plan = [
            (weights[used], self.flat[used], share, list(self.work[row]))
            for weights, used, share, row in zip(
                _STAGES, _USED, DOP853.C[1:], _ROWS[1:], strict=True
            )
        ]

    def attempt(self, t: Array, h: Array) -> Array:
        """Return the new states, and the two estimates of their error."""
        stage, stage_rows, first = self.stage.reshape(-1), list(self.stage), self.work[_ROWS[0]]
        self.rates(t, self.y, first)
        first *= h
        for weights, known, share, rows in self.plan:
            np.dot(weights, known, stage)
            self.rates(t + share * h if self.timed else t, stage_rows, rows)
            for row in rows:
                row *= h
        np.dot(_ENDS, self.flat[2:], self.ends.reshape(3, -1))
        return self.ends

    def stiffness(self, t: Array, h: Array) -> Array:
        """Estimate the step size times the fastest rate. The method is stable up to about 6."""
        self.rates(t + h, self.ends[0], self.slope)
        size = np.abs(self.stage) + 1e-300
        change = np.abs((self.slope * h - self.work[12]) / size).max(axis=0)
        return np.asarray(change / np.abs((self.ends[0] - self.stage) / size).max(axis=0))


def integrate(
    kernel: Kernel,
    constants: list[Any],
    start: Array,
    stops: Array,
    rtol: float,
    longest: float,
    out: Array,
) -> NDArray[np.int64]:
    """Write the states at ``stops`` to ``out`` (stop, state, run). Return each run's status."""
    count, end = start.shape[1], stops[-1]
    out[:] = np.nan
    status = np.full(count, FINISHED)
    runs, going = _padded(np.arange(count))
    t, goal, start = np.zeros(len(runs)), np.zeros(len(runs), int), start.take(runs, axis=1)
    lanes = _Lanes(kernel, [c[runs] if c.ndim else c for c in constants], start)

    # A stock that cannot cross zero keeps its relative accuracy, however small it gets.
    smallest = np.where(start != 0, np.abs(start), 1).min(axis=0).clip(max=1)
    floor = np.where(kernel.factored[:, None], 1e-290, 1e-6 * smallest)
    lanes.rates(t, start, lanes.slope)
    pace = (np.abs(lanes.slope) / np.maximum(np.abs(start), 1e-3 * smallest)).max(axis=0)
    h = np.fmin(rtol**0.125 / pace, longest)

    for steps in range(1, _MOST_STEPS):
        left = stops[goal] - t
        taken = np.minimum(h, left)
        y = lanes.y
        new, fifth, third = lanes.attempt(t, taken)
        size = np.abs(y, out=lanes.size)
        np.maximum(size, np.abs(new, out=lanes.slope), out=size)
        size += floor
        lanes.ends[1:] /= size
        fifth, third = np.einsum("ij,ij->j", fifth, fifth), np.einsum("ij,ij->j", third, third)
        error = fifth / (rtol * np.sqrt((fifth + 0.01 * third) * len(y) + 1e-300))
        # That estimate can be near zero by chance. The square of the cruder one has its order.
        error = np.maximum(error, third * (0.1 / rtol))
        good = (error <= 1) & going

        if steps % 32 == 0:
            # A stiff solver takes about 5 ms a run. Use it when these steps would take longer.
            needed = (end - t) / h
            slow = needed * (3e-7 + 2e-4 / np.count_nonzero(going)) > 5e-3
            stuck = ~(t + 1e-3 * h > t) | (steps > 3000) & (needed > _MOST_STEPS)
            blown = stuck & ~(
                np.abs(y).max(axis=0) < 1e8 * np.abs(start[:, runs]).max(axis=0) + 1e8
            )
            stiff = slow & (lanes.stiffness(t, taken) > 2.5) if slow.any() else slow
            leaving = going & (stuck | stiff)
            status[runs[leaving]] = np.where(blown[leaving], BLOWN_UP, HANDED_OVER)
            going &= ~leaving
            good &= going

        rejected = np.flatnonzero(~good)
        for old, row in zip(y, new, strict=True):
            row[rejected] = old[rejected]
        y[:] = new
        t += taken * good
        factor = np.fmin(np.fmax(0.75 / np.sqrt(np.sqrt(np.sqrt(error))), 0.2), 6.0)
        arrived = good & (taken == left)
        h = np.minimum(np.where(arrived, h, taken * factor), longest)
        if (lane := np.flatnonzero(arrived)).size:
            out[goal[lane], :, runs[lane]] = y[:, lane].T
            t[lane] = stops[goal[lane]]
            going[lane] = goal[lane] < len(stops) - 1
            goal[lane] += going[lane]

        alive = np.count_nonzero(going)
        if not alive:
            return status
        if alive < 0.85 * len(going) - _WIDTH:
            keep, going = _padded(np.flatnonzero(going))
            own = [c[keep] if c.ndim else c for c in lanes.constants]
            lanes = _Lanes(kernel, own, y[:, keep])
            runs, t, h, goal = runs[keep], t[keep], h[keep], goal[keep]
            floor = floor.take(keep, axis=1)
    status[runs[going]] = HANDED_OVER
    return status
