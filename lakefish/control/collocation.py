"""One direct collocation solve on one grid, with CasADi and IPOPT.

The states are cubics through the three Radau points of each interval, and the controls are
constant on it, which limits the zigzag on a singular arc. A stock whose equation is ``x' = x g`` is
represented by its logarithm. All else is divided by its size in the guess.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any

import casadi
import numpy as np
import sympy as sp
from scipy.interpolate import BarycentricInterpolator

from .. import codegen
from ..codegen import Array
from ..errors import LakefishError
from .path import Path, triples
from .problem import Problem
from .solve import Horizon

NODES = np.array([0, (4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1])
_WEIGHTS = np.array([(16 - 6**0.5) / 36, (16 + 6**0.5) / 36, 1 / 9])
_CUBIC = BarycentricInterpolator(NODES, np.eye(4))
_SLOPES = _CUBIC.derivative(NODES[1:])
_CASADI: dict[str, Any] = {name: getattr(casadi, name) for name in codegen.SHARED[:-1]} | {
    "pow": casadi.power,
    "abs": casadi.fabs,
    "min": lambda *xs: reduce(casadi.fmin, xs),
    "max": lambda *xs: reduce(casadi.fmax, xs),
    "sign": casadi.sign,
    "heaviside": lambda x: (1 + casadi.sign(x)) / 2,
}


@dataclass
class Guess:
    """Where the solver starts: ``x`` at the Radau points, and ``u`` on each interval."""

    edges: Array
    x: Array
    u: Array
    value: float  # the size of the objective
    warm: bool = False


@dataclass
class Solution:
    path: Path
    earnings: Array  # by Radau's quadrature, for each interval
    free: Array  # the intervals on which no limit on a state binds


def radau_times(edges: Array) -> Array:
    return edges[:-1, None] + np.diff(edges)[:, None] * NODES[1:]


class _Coordinates:
    """The change of variables between the model's states and the solver's."""

    def __init__(self, problem: Problem, horizon: Horizon, guess: Guess) -> None:
        factored = problem.model._system.factored
        self.logged = np.array(factored) & (horizon.start > 0)
        ends = np.where(np.isfinite(horizon.final), horizon.final, 0)
        size = np.abs(np.vstack([guess.x.reshape(-1, len(factored)), horizon.start, ends]))
        self.scale = np.where(size.max(axis=0) > 0, size.max(axis=0), 1.0)

    def inward(self, x: Array, floor: float = 1e-300) -> Array:
        scaled = x / self.scale
        return np.where(self.logged, np.log(np.maximum(scaled, floor)), scaled)

    def outward(self, z: Array) -> Array:
        return np.asarray(self.scale * np.where(self.logged, np.exp(z), z))

    def stretch(self, z: Array) -> Array:
        """Return dx/dz."""
        return np.where(self.logged, self.outward(z), self.scale)


def _functions(
    problem: Problem, horizon: Horizon, change: _Coordinates, reach: Array, origin: float
) -> dict[str, Any]:
    """Return one interval's defects and earnings, and the terminal value, as CasADi functions."""
    system, n = problem.model._system, len(horizon.start)
    t, step = casadi.SX.sym("t"), casadi.SX.sym("h")
    z, v = casadi.SX.sym("z", n), casadi.SX.sym("v", len(reach))
    x = [s * (casadi.exp(z[i]) if change.logged[i] else z[i]) for i, s in enumerate(change.scale)]
    u = [size * v[i] for i, size in enumerate(reach)]
    formulas: list[sp.Expr] = [
        system.per_capita[i] if change.logged[i] else formula / change.scale[i]
        for i, formula in enumerate(system.formulas)
    ]
    formulas += [problem.conditions.objective, horizon.terminal]
    constants = map(casadi.SX, problem.constants)
    *rates, flow, terminal = codegen.function(formulas, problem.arguments, _CASADI)(
        t, *x, *u, *x, *constants
    )
    weight = casadi.exp(-problem.discount * (t - origin))
    point = casadi.Function("point", [t, z, v], [casadi.SX(casadi.vertcat(*rates)), weight * flow])

    inner = casadi.SX.sym("inner", n, 3)
    defects, earned = [], 0
    for j in range(3):
        rate, gain = point(t + step * NODES[j + 1], inner[:, j], v)
        defects.append(casadi.horzcat(z, inner) @ _SLOPES[j] - step * rate)
        earned += step * _WEIGHTS[j] * gain
    # One interval's derivatives are written out here, which is quicker than leaving CasADi to
    # differentiate through the loop over intervals.
    own = casadi.vertcat(z, v, casadi.vec(inner))
    inputs, defect = [t, step, own], casadi.vertcat(*defects)
    outputs = {
        "defects": [defect],
        "slopes": [defect, casadi.jacobian(defect, own)],
        "earned": [earned],
        "gradient": [earned, casadi.densify(casadi.gradient(earned, own))],
    }
    functions = {k: casadi.Function(k, inputs, out, {"cse": True}) for k, out in outputs.items()}
    return functions | {"terminal": casadi.Function("terminal", [t, z], [weight * terminal])}


def _program(functions: dict[str, Any], edges: Array, n: int, m: int, factor: float) -> Any:
    """Return the nonlinear program, and its first derivatives as options for the solver.

    The unknowns are the start, and then for each interval its control and its three states.
    """
    count, width = len(edges) - 1, m + 3 * n
    unknowns, nothing = casadi.MX.sym("w", n + count * width), casadi.MX.sym("p", 0)
    picks = (width * np.arange(count)[:, None] + np.arange(n + width)).ravel()
    own = casadi.reshape(unknowns[picks.tolist()], n + width, count)
    spread = casadi.DM.triplet(
        range(len(picks)), picks.tolist(), np.ones(len(picks)), len(picks), unknowns.numel()
    )

    def everywhere(name: str) -> Any:
        return functions[name].map(count)(edges[None, :-1], np.diff(edges)[None], own)

    left = functions["terminal"](edges[-1], unknowns[-n:])
    cost = factor * (casadi.sum2(everywhere("earned")) + left)
    earned, parts = everywhere("gradient")
    gradient = factor * (spread.T @ casadi.vec(parts) + casadi.gradient(left, unknowns))
    defects, blocks = everywhere("slopes")
    diagonal = casadi.diagcat(*[functions["slopes"].sparsity_out(1)] * count)
    jacobian = casadi.sparsity_cast(blocks, diagonal) @ spread
    inputs = [unknowns, nothing]
    return {"x": unknowns, "f": cost, "g": casadi.vec(everywhere("defects"))}, {
        "grad_f": casadi.Function(
            "grad_f", inputs, [factor * (casadi.sum2(earned) + left), gradient]
        ),
        "jac_g": casadi.Function("jac_g", inputs, [casadi.vec(defects), jacobian]),
    }


def solve(problem: Problem, horizon: Horizon, guess: Guess) -> Solution:
    """Solve on the guess's grid."""
    edges, (count, m), n = guess.edges, guess.u.shape, len(horizon.start)
    change = _Coordinates(problem, horizon, guess)
    used, width = np.abs(guess.u).max(axis=0), problem.high - problem.low
    reach = np.where(np.isfinite(width), np.minimum(width, np.where(used, 10 * used, width)), used)
    reach = np.where(reach > 0, reach, 1.0)
    functions = _functions(problem, horizon, change, reach, edges[0])
    factor = -problem.sense * count / guess.value
    program, derivatives = _program(functions, edges, n, m, factor)

    def packed(u: Array, z: Array) -> Array:
        columns = [np.broadcast_to(u / reach, (count, m)), z.reshape(count, -1)]
        return np.concatenate([change.inward(horizon.start), np.hstack(columns).ravel()])

    box = np.tile(change.inward(horizon.limits, 0)[:, None, None], (1, count, 3, 1))
    box[:, -1, -1] = change.inward(horizon.final, 0)
    if np.isneginf(box[1]).any():
        name = problem.model.states[int(np.isneginf(box[1, -1, -1]).argmax())]
        raise LakefishError(f"The problem is infeasible: by its equation, {name} stays above zero.")
    options = {"print_level": 0, "sb": "yes", "tol": 1e-8, "acceptable_tol": 1e-6, "max_iter": 400}
    options |= {"mu_init": 1e-2, "bound_relax_factor": 0, "diverging_iterates_tol": 1e12}
    if guess.warm:
        options |= {"mu_init": 1e-4, "bound_push": 1e-4, "bound_frac": 1e-4}
    options |= {
        "mumps_pivot_order": 0,
        "mumps_permuting_scaling": 0,
        "fast_step_computation": "yes",
    }
    quiet = {
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
        "no_nlp_grad": True,
    }
    box_ends = {"lbx": packed(problem.low, box[0]), "ubx": packed(problem.high, box[1])}
    for strategy in ("monotone", "adaptive"):  # each solves problems on which the other stalls
        settings = {"ipopt": options | {"mu_strategy": strategy}}
        solver = casadi.nlpsol("plan", "ipopt", program, derivatives | quiet | settings)
        answer = solver(x0=packed(guess.u, change.inward(guess.x)), lbg=0, ubg=0, **box_ends)
        if (status := solver.stats()["return_status"]) in _SOLVED:
            break
    else:
        raise _failure(status, float(answer["f"]) / count)

    w = answer["x"].full().ravel()
    found = w[n:].reshape(count, -1)
    inner = found[:, m:].reshape(count, 3, n)
    first = np.vstack([w[:n], inner[:-1, 2]])
    z = _CUBIC([0, 0.5, 1]) @ np.concatenate([first[:, None], inner], axis=1)

    # A defect's multiplier is its costate times a quadrature weight. They give the costate at an
    # interval's start exactly, as the derivative of all later defects by the state there.
    multipliers = -answer["lam_g"].full().reshape(count, 3, n) / factor
    at_start = -np.einsum("j,kjn->kn", _SLOPES[:, 0], multipliers)
    prices = np.concatenate([at_start[:, None], multipliers / _WEIGHTS[:, None]], axis=1)
    t = triples(edges)
    growth = np.exp(problem.discount * (t - edges[0]))[:, :, None]
    costates = growth * (_CUBIC([0, 0.5, 1]) @ prices) / np.maximum(change.stretch(z), 1e-300)

    u = np.clip(found[:, :m] * reach, problem.low, problem.high)
    path = Path(t, change.outward(z), np.repeat(u[:, None], 3, axis=1), costates)
    path.x[0, 0] = horizon.start
    own = np.hstack([first, found]).T
    earnings = functions["earned"].map(count)(edges[None, :-1], np.diff(edges)[None], own)
    room = np.abs(inner[None] - change.inward(horizon.limits, 0)[:, None, None])
    return Solution(path, earnings.full().ravel(), room.min(axis=(0, 2, 3)) > 1e-4)


_SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")


def _failure(status: str, relative_cost: float) -> LakefishError:
    if relative_cost < -1e4:
        return LakefishError(
            "The problem appears to be unbounded: the objective improves without limit. "
            "Bound the controls, or give the states limits such as {'x': (0, None)}."
        )
    if status == "Infeasible_Problem_Detected":
        return LakefishError(
            "The problem appears to be infeasible: no control within its bounds keeps the states "
            "finite until t_end and meets final and limits. Widen the bounds, or change t_end."
        )
    if status == "Invalid_Number_Detected":
        return LakefishError(
            "The objective or an equation, or a derivative of one, is undefined on the path. Look "
            "for a division by zero, or a root or logarithm of zero or of a negative number."
        )
    return LakefishError(
        f"The solver did not converge (IPOPT says {status}). The problem may be infeasible or "
        "unbounded, or call for an impulse. Try a shorter t_end, narrower bounds, or limits on "
        "the states; and smooth any abs, min, max or heaviside."
    )
