"""Read one window of a run: has it settled, does it swing, and when was it last here?

A window is a ``path`` of `SAMPLES` rows in the solver's coordinates. ``peak`` is the largest that
each stock has been. These readings only say where to look: `shooting` then proves a cycle.
"""

from __future__ import annotations

import numpy as np

from ..core.codegen import Array
from ..numerics import spectrum
from ..numerics.newton import newton, shortest_step
from ..numerics.tolerances import ROUNDING, TINY
from .flow import Flow

SAMPLES = 4000  # a hundred for each turn, once the window has found its length
WATCH_RTOL = 1e-9
FAINT = 1e-6  # a stock below this share of its peak may be dying out
_STILL = 1e-7  # a relative movement that the solver's own error could explain
_NEARLY_THERE = 2e-3  # this close to a stable equilibrium, its linearisation is trusted
# The most that a window's second half may move, as a share of its first. With a hundred samples in
# a turn, the swing of a true cycle seems to vary by only a two-thousandth.
_SHRINKING = 0.99
_NEWTON_STEPS = 3  # each squares the distance, which from there reaches rounding
_NEARBY = 0.03  # a return this close, as a share of the swing, is worth trying to close
_AS_GOOD = 1e-3  # a return this close is as good as any closer one


def _jacobian(flow: Flow, x: Array) -> Array:
    slopes = flow.model._system.slopes(0.0, *x, *flow.model.parameters.values())
    return np.nan_to_num(slopes.reshape(len(x), -1), posinf=0, neginf=0)


def quickest_rate(flow: Flow) -> float:
    """Return the largest eigenvalue or growth per head at the start, in size."""
    eigenvalues = np.linalg.eigvals(_jacobian(flow, np.array(flow.start)))
    per_head = flow.rates(0.0, flow.u0) * flow.logged
    return float(np.nanmax(np.abs(np.append(eigenvalues, per_head)))) or 1.0


def resting_place(flow: Flow, path: Array, peak: Array) -> Array | None:
    """Return where the run is, if it stands still or is closing in on a stable equilibrium."""
    x = flow.stocks(path)
    last = x[-1]
    size = np.maximum(np.abs(last), FAINT * peak) + TINY
    earlier, lately = ((np.ptp(half, axis=0) / size).max() for half in np.array_split(x, 2))
    if lately > min(_NEARLY_THERE, _SHRINKING * earlier + _STILL):
        return None
    # Stability is read at the equilibrium itself: on a tiny cycle around it, the sign may differ.
    nearby = _equilibrium_near(flow, last, size)
    if spectrum.decays(np.linalg.eigvals(_jacobian(flow, last if nearby is None else nearby))):
        return None if nearby is None else _cleared(nearby, peak)
    # Beside a saddle, a stock that is tiny may be about to return.
    rising = (np.array(flow.rates(0.0, path[-1])) > 0) & (np.abs(last) < FAINT * peak)
    return _cleared(last, peak) if lately < _STILL and not np.any(rising & flow.logged) else None


def _equilibrium_near(flow: Flow, x: Array, size: Array) -> Array | None:
    """Return where Newton's method leads from ``x``, unless its first step is a long one."""

    def linearise(rows: Array) -> tuple[Array, Array]:
        rates = flow.system.rates(0.0, *rows[0], *flow.model.parameters.values())
        return rates[None] / size, (_jacobian(flow, rows[0]) * size / size[:, None])[None]

    ends, lengths = newton(
        linearise,
        lambda rows, steps: rows + steps * size,
        x[None],
        tolerance=ROUNDING,
        max_steps=_NEWTON_STEPS,
        solve=shortest_step,
        first_step=_NEARLY_THERE,
    )
    return ends[0] if lengths[0] < _NEARLY_THERE else None


def _cleared(x: Array, peak: Array) -> Array:
    """Put zero for each stock that the solver's error could explain."""
    return np.where(np.abs(x) > WATCH_RTOL * peak, x, 0)


def swings(flow: Flow, path: Array, peak: Array) -> Array:
    """Return the later part of the window, with zero for the states that take no part."""
    late = path[SAMPLES // 4 :]
    # A deep cycle shows best in logarithms, unless the stock is only fading away.
    faint = np.abs(flow.stocks(path)).max(axis=0) < FAINT * peak
    first, second = (half.max(axis=0) for half in np.array_split(late, 2))
    fading = flow.logged & faint & (second < first)
    still = np.ptp(late, axis=0) < _STILL * np.where(flow.logged, 1, peak)
    return np.where(fading | still, 0, late)


def count_turns(rows: Array) -> float:
    """Return how often the busiest state goes up and down through the middle of its range."""
    above = rows > (rows.max(axis=0) + rows.min(axis=0)) / 2
    return float(np.diff(above, axis=0).sum(axis=0).max() / 2)


def returns(rows: Array, peak: Array) -> list[float]:
    """Return how many samples ago the run crossed its present Poincaré section close by.

    The latest such crossing comes first. If an earlier one was much closer, as on a cycle whose
    period has doubled, that comes second.
    """
    size = np.maximum(np.ptp(rows, axis=0), FAINT * peak) + TINY
    offsets = ((rows - rows[-1]) / size)[::-1]
    ahead = offsets @ -offsets[1]  # the distance past the section, along the present heading
    found = []
    for k in np.flatnonzero((ahead[1:-1] >= 0) & (ahead[2:] < 0)) + 1:
        share, chord = ahead[k] / (ahead[k] - ahead[k + 1]), offsets[k + 1] - offsets[k]
        gap = np.abs(offsets[k] + share * chord).max()
        if gap < _NEARBY + np.abs(chord).max() / 2:
            found.append((k + share, gap))
    if not found:
        return []
    least = min(gap for _, gap in found)
    best = next(back for back, gap in found if gap <= 3 * least + _AS_GOOD)
    return list(dict.fromkeys([found[0][0], best]))
