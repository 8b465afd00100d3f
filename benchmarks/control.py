"""`optimal_control` against a hand-written CasADi script, on the Lotka-Volterra fishing problem."""

from __future__ import annotations

from functools import partial
from typing import Any

import casadi
import numpy as np
from timing import race, report

import lakefish as lf


def ours(intervals: int | None) -> lf.Plan:
    model = lf.Model({"x": "x - x y - 0.4x w", "y": "-y + x y - 0.2y w"}, {"w": 0})
    return lf.optimal_control(
        model,
        {"w": (0, 1)},
        minimize="(x - 1)^2 + (y - 1)^2",
        initial={"x": 0.5, "y": 0.7},
        t_end=12,
        intervals=intervals,
    )


def by_hand(intervals: int) -> float:
    """Radau collocation of degree 3, with whole rows of the grid in each expression."""
    slopes, _, weights = casadi.collocation_coeff(casadi.collocation_points(3, "radau"))
    step = 12 / intervals
    opti: Any = casadi.Opti()
    w = opti.variable(intervals)
    x, y = opti.variable(intervals, 3), opti.variable(intervals, 3)
    effort = casadi.repmat(w, 1, 3)
    for state, first, rate in (
        (x, 0.5, x * (1 - y - 0.4 * effort)),
        (y, 0.7, y * (x - 1 - 0.2 * effort)),
    ):
        starts = casadi.vertcat(first, state[:-1, 2])
        opti.subject_to(casadi.horzcat(starts, state) @ slopes == step * rate)
        opti.set_initial(state, first)
    opti.subject_to(opti.bounded(0, w, 1))
    opti.minimize(step * casadi.sum1(((x - 1) ** 2 + (y - 1) ** 2) @ weights))
    opti.solver(
        "ipopt",
        {"print_time": False, "detect_simple_bounds": True},
        {"print_level": 0, "sb": "yes"},
    )
    return float(opti.solve().value(opti.f))


if __name__ == "__main__":
    for count in (100, 400):
        assert np.isclose(ours(count).objective, by_hand(count), rtol=1e-5)
        mine, theirs = race(partial(ours, count), partial(by_hand, count))
        report(f"optimal_control / CasADi by hand, {count} intervals", mine / theirs, "x", "1.5")
    count = len(ours(None).t) - 2
    mine, theirs = race(partial(ours, None), partial(by_hand, count))
    report(f"the same, with the search for its own grid of {count}", mine / theirs, "x", "none")
    report("one solve, with that search", mine, "s", "a few")
