"""Attracting cycles: run until the solution nearly repeats, then close it by Newton's method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .codegen import Array
from .display import Table, Tabular, figures
from .errors import LakefishError
from .model import Model, describe, require_autonomous, starting_point
from .names import Named
from .simulation import Flow, Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLES = 4000


class NoCycleError(LakefishError):
    """A run that reaches no attracting cycle.

    Attributes:
        reason: ``"settles"``, ``"does not repeat"``, or ``"neutral"`` for a closed orbit that
            does not attract its neighbours.
    """

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


@dataclass(frozen=True, eq=False, repr=False)
class Cycle(Tabular):
    """An attracting cycle.

    Attributes:
        period: The time of one turn.
        range: Each state's least and greatest value.
        state: One point of the cycle.
        multipliers: The factors by which a turn shrinks small departures from the cycle.
        run: One turn, from ``state``.
    """

    period: float
    range: Named[tuple[float, float]]
    state: Named[float]
    multipliers: NDArray[np.complex128]
    run: Run

    def plot(self, ax: Axes | None = None, *, states: Sequence[str] | None = None) -> Axes:
        """Draw one turn against time."""
        return self.run.plot(ax, states=states)

    def _table(self) -> Table:
        rows = [(name, *ends) for name, ends in self.range.items()]
        return Table(["state", "least", "greatest"], rows, note=f"Period {figures(self.period)}.")


def limit_cycle(model: Model, initial: Mapping[Any, float]) -> Cycle:
    """Return the cycle that attracts the solution from ``initial``.

    Raises:
        NoCycleError: If the run settles, or does not repeat. Its ``reason`` says which.

    Example:
        >>> circle = Model({"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x"})
        >>> round(limit_cycle(circle, {"x": 0.1, "y": 0}).period, 5)
        6.28319
    """
    require_autonomous(model, "Finding a cycle")
    return find_cycle(model, initial, rounds=20)


def find_cycle(model: Model, initial: Any, rounds: int) -> Cycle:
    """Watch the run in up to ``rounds`` windows, each some dozens of swings long."""
    start = starting_point(model, initial)
    flow = Flow(model, start)
    flow.check_start()
    u, peak, elapsed = flow.u0, np.abs(start), 0.0
    rates = np.abs(
        np.append(
            np.linalg.eigvals(_jacobian(model, np.array(start))), flow.rates(0.0, u) * flow.logged
        )
    )
    span = 60 / (np.nanmax(rates) or 1.0)
    with np.errstate(all="ignore"):
        for _ in range(4 * rounds):
            t = np.linspace(0, span, _SAMPLES)
            path = flow.sample(u, t, 1e-9)
            if path is None:
                model.simulate(initial, elapsed + span)  # raises, with the cause
                break
            u, x, elapsed = path[-1], flow.stocks(path), elapsed + span
            peak = np.maximum(peak, np.abs(x).max(axis=0))
            if _settled(flow, path, peak):
                where = describe(model.states, np.where(np.abs(x[-1]) > 1e-9 * peak, x[-1], 0))
                raise NoCycleError(f"There is no cycle: the run settles near {where}.", "settles")
            # A deep cycle shows best in logarithms, unless the stock is only fading away.
            late, faint = path[_SAMPLES // 4 :], np.abs(x).max(axis=0) < 1e-6 * peak
            halves = np.array_split(late, 2)
            fading = flow.logged & faint & (halves[1].max(axis=0) < halves[0].max(axis=0))
            still = np.ptp(late, axis=0) < 1e-7 * np.where(flow.logged, 1, peak)
            late = np.where(fading | still, 0, late)
            swings = np.abs(np.diff(late > (late.max(axis=0) + late.min(axis=0)) / 2, axis=0))
            turns = swings.sum(axis=0).max() / 2
            if turns >= 2:
                for back in _returns(late, np.where(flow.logged, 1, peak)):
                    if cycle := _close(flow, path, back, t[1], peak):
                        return cycle
                if (rounds := rounds - 1) == 0:
                    break
            span *= np.clip(40 / max(turns, 1), 0.3, 3)
            if elapsed > 1e15 / (np.nanmax(rates) or 1.0):
                break
    raise NoCycleError(
        f"There is no cycle: the run does not repeat by t = {elapsed:.3g}. It may be chaotic, "
        "or still be drifting very slowly, as it does near a bifurcation.",
        "does not repeat",
    )


def _jacobian(model: Model, x: Array) -> Array:
    slopes = model._system.slopes(0.0, *x, *model.parameters.values())
    return np.nan_to_num(slopes.reshape(len(x), -1), posinf=0, neginf=0)


def _settled(flow: Flow, path: Array, peak: Array) -> bool:
    """Whether the run stands still, or is closing in on a stable equilibrium."""
    model, x = flow.model, flow.stocks(path)
    half, last = x[len(x) // 2 :], x[-1]
    size = np.maximum(np.abs(last), 1e-6 * peak) + 1e-300
    moved = np.ptp(half, axis=0) / size
    earlier = np.ptp(x[: len(x) // 2], axis=0) / size
    if moved.max() > min(2e-3, 0.9 * earlier.max() + 1e-7):
        return False
    jacobian = _jacobian(model, last)
    values = np.linalg.eigvals(jacobian)
    if values.real.max() < -1e-9 * np.abs(values).max():
        rates = model._system.rates(0.0, *last, *model.parameters.values())
        return bool(np.all(np.abs(np.linalg.solve(jacobian, rates)) < 2e-3 * size))
    # Beside a saddle, a stock that is tiny may be about to return.
    rising = (np.array(flow.rates(0.0, path[-1])) > 0) & (np.abs(last) < 1e-6 * peak)
    return bool(moved.max() < 1e-7 and not np.any(rising & flow.logged))


def _returns(x: Array, peak: Array) -> list[float]:
    """Return how many samples ago the run crossed its present section nearby: first and best."""
    size = np.maximum(np.ptp(x, axis=0), 1e-6 * peak) + 1e-300
    offsets = ((x - x[-1]) / size)[::-1]
    ahead = offsets @ -offsets[1]
    found = []
    for k in np.flatnonzero((ahead[1:-1] >= 0) & (ahead[2:] < 0)) + 1:
        share = ahead[k] / (ahead[k] - ahead[k + 1])
        gap = np.abs(offsets[k] + share * (offsets[k + 1] - offsets[k])).max()
        if gap < 0.03 + np.abs(offsets[k + 1] - offsets[k]).max() / 2:
            found.append((k + share, gap))
    if not found:
        return []
    least = min(gap for _, gap in found)
    best = next(back for back, gap in found if gap <= 3 * least + 1e-3)
    return list(dict.fromkeys([found[0][0], best]))


def _close(flow: Flow, path: Array, back: float, tick: float, peak: Array) -> Cycle | None:
    """Close the last ``back`` samples of a path into a cycle, if that cycle attracts it."""
    model, period = flow.model, back * tick
    turn = path[-int(back) - 2 :]
    stocks = flow.stocks(turn)
    fading = np.abs(stocks).max(axis=0) < 1e-6 * peak
    fading &= flow.logged & (turn[-1] <= turn[0])
    moving = ~fading & ~(flow.logged & (flow.signs == 0))
    size = np.ptp(turn, axis=0) + 1e-4 * np.where(flow.logged, 1, np.abs(turn).max(axis=0)) + 1e-300
    first = np.where(fading, -700.0, path[-1])
    u, count = first.copy(), int(moving.sum())

    def around(start: Array) -> Array:
        ends = flow.sample(start, np.array([0, period]), 1e-11)
        return np.full(count, np.nan) if ends is None else (ends[-1] / size)[moving]

    for _ in range(10):
        end = around(u)
        gap = end - (u / size)[moving]
        nudges = 1e-5 * (np.eye(len(u)) * size)[moving]
        monodromy = np.array([(around(u + d) - around(u - d)) / 2e-5 for d in nudges]).T
        speed = (np.array(flow.rates(0.0, u)) / size)[moving] * period
        matrix = np.block([[monodromy - np.eye(count), speed[:, None]], [speed[None], 0]])
        if not np.isfinite(matrix).all() or np.abs(speed).max() < 1e-6:
            return None
        across = np.linalg.svd(speed[None])[2][1:]
        multipliers = np.linalg.eigvals(across @ monodromy @ across.T).astype(complex)
        largest = np.abs(multipliers).max(initial=0)
        if np.abs(gap).max() < 1e-7:
            break
        if largest > 1.5:
            return None
        step = np.linalg.lstsq(matrix, -np.append(gap, 0))[0]
        u[moving] += step[:-1] * size[moving]
        period *= 1 + step[-1]
        if np.abs((u - first) / size).max() > 0.25 or abs(step[-1]) > 0.3:
            return None
    else:
        return None

    if abs(largest - 1) < 2e-5:
        raise NoCycleError(
            f"The run repeats with period {period:.6g}, but so do its neighbours: the orbit is "
            "one of a family, and attracts none of them.",
            "neutral",
        )
    if largest > 1:
        return None
    for parts in (2, 3, 5, 7):  # the cycle may have been closed after several turns
        part = flow.sample(u, np.array([0, period / parts]), 1e-11)
        if part is not None and np.abs((part[-1] - u) / size)[moving].max() < 1e-5:
            return _close(flow, path, back / parts, tick, peak)
    if np.any(u[moving & flow.logged] < -600):  # too small to write down: start at a peak
        u = _highest(flow, u, period, moving)
    state = dict(zip(model.states, np.where(fading, 0, flow.stocks(u)).tolist(), strict=True))
    run = model.simulate(state, period)
    ranges = ((n, (-_top(run.t, -v), _top(run.t, v))) for n, v in run.values.items())
    return Cycle(
        float(period), Named(ranges, "state"), Named(state.items(), "state"), multipliers, run
    )


def _highest(flow: Flow, u: Array, period: float, moving: Any) -> Array:
    """Return the point of a cycle at which its smallest stock is largest."""
    turn = flow.sample(u, np.linspace(0, period, _SAMPLES), 1e-11)
    return u if turn is None else turn[turn[:, moving & flow.logged].min(axis=1).argmax()]


def _top(t: Array, values: Array) -> float:
    """Return a periodic function's maximum, from the parabola through its highest samples."""
    k = int(values[:-1].argmax())
    before = (t[k - 1], values[k - 1]) if k else (t[-2] - t[-1], values[-2])
    left = (values[k] - before[1]) / (t[k] - before[0])
    right = (values[k + 1] - values[k]) / (t[k + 1] - t[k])
    bend = (right - left) / (t[k + 1] - before[0])
    slope = left + bend * (t[k] - before[0])
    return float(values[k] - (slope**2 / (4 * bend) if bend < 0 and left > 0 > right else 0))
