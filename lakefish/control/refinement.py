"""Collocation from start to finish: a first guess, finer grids, and windows on a long horizon."""

from __future__ import annotations

import dataclasses

import numpy as np
import sympy as sp

from ..codegen import Array
from ..errors import LakefishError
from ..simulation import Flow
from . import collocation
from .collocation import Guess, Solution, radau_times
from .path import Path, joined
from .plan import Plan
from .problem import Problem
from .solve import MAX_INTERVALS, Horizon

_ACCURACY = 3e-5
_FIRST_GRID = 100
# Beyond a discount factor of exp(-_SEEN) a control moves the objective by less than the solver can
# see. So a long horizon is solved in windows, each kept to exp(-_KEPT): Bellman's principle.
_KEPT, _SEEN, _LONGEST = 6.0, 18.0, 600.0


def solve(problem: Problem, horizon: Horizon, intervals: int | None) -> Plan:
    """Return the optimal plan, on ``intervals`` equal intervals if that is given."""
    rate = problem.discount
    if rate * horizon.end > _LONGEST:
        raise LakefishError(
            f"discount times t_end is {rate * horizon.end:g}, beyond the limit of {_LONGEST:g}. "
            "So far a future is worth nothing: lower t_end, or use optimal_steady_state."
        )
    constrained = np.isfinite(horizon.final).any() and (horizon.final != horizon.limits).any()
    paths, free, objective, begin, start = [], [], 0.0, 0.0, horizon.start
    while True:
        last = bool(intervals or constrained or rate * (horizon.end - begin) <= 2 * _KEPT)
        window = dataclasses.replace(horizon, start=start)
        if not last and begin + _SEEN / rate < horizon.end:
            window = dataclasses.replace(window, end=begin + _SEEN / rate, terminal=sp.S.Zero)
        if intervals:
            edges = np.linspace(begin, window.end, intervals + 1)
        else:
            edges = _first_grid(problem, window, begin)
        guess = _first_guess(problem, window, edges)
        found = (collocation.solve if intervals else _refined)(problem, window, guess)
        keep = len(found.free) if last else int((found.path.t[:, 0] < begin + _KEPT / rate).sum())
        paths.append(Path(*(values[:keep] for values in vars(found.path).values())))
        free.append(found.free[:keep])
        objective += np.exp(-rate * begin) * found.earnings[:keep].sum()
        begin, start = paths[-1].t[-1, 2], paths[-1].x[-1, 2]
        if last:
            left = problem.compile([horizon.terminal])(begin, start, problem.low)[0]
            objective += np.exp(-rate * begin) * left
            return Plan.of(problem, joined(paths), float(objective), np.concatenate(free))


def _first_grid(problem: Problem, horizon: Horizon, begin: float) -> Array:
    """Return a grid that sees every season, and a fast change at the start."""
    seasons = (horizon.end - begin) / problem.briefest(horizon.start, begin, horizon.end)
    count = min(max(_FIRST_GRID, round(3 * seasons)), MAX_INTERVALS // 2)
    edges = np.linspace(begin, horizon.end, count + 1)
    model = problem.held_at(problem.trial_controls()[0])
    slopes = model._system.slopes(begin, *horizon.start, *model.parameters.values())
    own_rates = np.nan_to_num(slopes[:: len(horizon.start) + 1], posinf=0, neginf=0)
    if (folds := np.abs(own_rates).max() * (edges[1] - begin)) > 20:
        shares = np.geomspace(max(0.2 / folds, 1e-12), 1, 25)[:-1]
        edges = np.insert(edges, 1, begin + shares * (edges[1] - begin))
    return edges


def _first_guess(problem: Problem, horizon: Horizon, edges: Array) -> Guess:
    """Return the best constant control's path, or a path at rest if every one blows up."""
    t = radau_times(edges)
    weights = np.exp(-problem.discount * (t - edges[0])) * np.diff(edges)[:, None] / 3
    terminal = problem.compile([horizon.terminal])
    trials = problem.trial_controls(every_size=True)
    paths = []
    for u in trials:
        flow = Flow(problem.held_at(u), horizon.start.tolist())
        if (path := flow.sample(flow.u0, np.append(edges[0], t), 1e-4)) is not None:
            paths.append((u, flow.stocks(path[1:]).reshape(*t.shape, -1)))
    resting = np.broadcast_to(horizon.start, (*t.shape, len(horizon.start)))
    for candidates in (paths, [(u, resting) for u in trials]):
        scored = []
        for u, x in candidates:
            left = np.exp(-problem.discount * (edges[-1] - edges[0])) * terminal(
                t[-1, -1], x[-1, -1], u
            )
            parts = np.append(weights * problem.flow(t, x, u)[..., 0], left)
            inside = (x >= horizon.limits[0]).all() and (x <= horizon.limits[1]).all()
            if np.isfinite(parts).all():
                scored.append((inside, problem.sense * parts.sum(), np.abs(parts).sum(), u, x))
        if scored:
            _, _, size, u, x = max(scored, key=lambda entry: entry[:2])
            sizes = [entry[2] for entry in scored[:5] if entry[2]]
            size = size or float(np.median(sizes or [1]))
            return Guess(edges, x.clip(*horizon.limits), np.tile(u, (len(t), 1)), size)
    raise LakefishError(
        "The objective has no finite value at the start. Look for a division by zero, or a root "
        "or logarithm of zero or of a negative number."
    )


def _refined(problem: Problem, horizon: Horizon, guess: Guess) -> Solution:
    """Solve, and split the intervals that hold the error, until it is small enough."""
    smallest = 1e-9 * guess.value
    terminal = problem.compile([horizon.terminal])
    for _ in range(12):
        found = collocation.solve(problem, horizon, guess)
        path = found.path
        left = (path.weights(problem) * terminal(path.t, path.x, path.u))[-1, 2, 0]
        gross = np.abs(found.earnings).sum() + abs(left)
        if guess.warm or gross > smallest:
            smallest = min(smallest, 1e-3 * gross) or smallest
        size = max(abs(found.earnings.sum() + left), 1e-3 * gross, smallest)
        lost, shape = _errors(problem, found, size)
        errors = lost + shape
        rescaled = gross > smallest and not 1e-2 < gross / guess.value < 1e3
        full = len(errors) > 0.7 * MAX_INTERVALS
        if not rescaled and (lost.sum() < 5 if full else errors.sum() < 1):
            return found
        if full or not np.isfinite(errors).all():
            break
        # An interval's error falls as the square of the number of pieces that it is cut into.
        roots = np.cbrt(errors)
        more = np.clip(np.ceil(roots * np.sqrt(2 * roots.sum()) - 0.2), 1, 8) - 1
        more *= min(1, (MAX_INTERVALS - len(errors)) / max(more.sum(), 1))
        pieces = 1 + np.diff(np.floor(np.cumsum(more) + 1e-9), prepend=0).astype(int)
        guess = _split(path, pieces, max(gross, smallest))
    raise LakefishError(
        f"The solver did not converge: the answer still changes on {len(errors):,} intervals. "
        "The problem may be unbounded, a state may blow up, or the best control may be an "
        "impulse. Bound the controls, give the states limits, or lower t_end."
    )


def _errors(problem: Problem, found: Solution, size: float) -> tuple[Array, Array]:
    """Estimate each interval's error in the objective and in the path, as shares of the allowed."""
    path = found.path
    weights = path.weights(problem)[:, 1]
    defects = path.state_defects(problem)

    # Holding a control constant loses about (its jump) x (the change of dH/du) x (the time).
    jumps = np.abs(np.diff(path.u[:, 1], axis=0))
    jumps = np.maximum(np.vstack([jumps[:1], jumps]), np.vstack([jumps, jumps[-1:]]))
    slopes = problem.switching(path.t, path.x, path.u, path.costates)
    torn = (slopes.min(axis=1) < 0) & (slopes.max(axis=1) > 0)
    held = (jumps * torn * np.ptp(slopes, axis=1)).sum(axis=1) * path.steps / 8
    drift = (np.abs(path.costates[:, 1]) * defects).sum(axis=1)
    lost = weights[:, 0] * (held + drift) + np.abs(found.earnings - path.earnings(problem))

    # The later part matters little to the objective, but its path should be right too.
    flows = np.abs(path.integrals(problem.flow(path.t, path.x, path.u))).sum()
    shape = (defects / np.maximum(np.abs(path.x).max(axis=(0, 1)), 1e-300)).max(axis=1)
    shape = shape + held / max(flows, size)
    watched = weights[:, 0] > np.exp(-2 * _KEPT)
    return lost / (size * _ACCURACY), watched * shape / 1e-3


def _split(path: Path, pieces: np.ndarray, value: float) -> Guess:
    cuts = [
        np.linspace(a, b, k, endpoint=False) for (a, _, b), k in zip(path.t, pieces, strict=True)
    ]
    edges = np.append(np.concatenate(cuts), path.t[-1, 2])
    t = radau_times(edges)
    x = [np.interp(t, path.t.ravel(), stock.ravel()) for stock in np.moveaxis(path.x, 2, 0)]
    return Guess(edges, np.stack(x, axis=2), np.repeat(path.u[:, 1], pieces, axis=0), value, True)
