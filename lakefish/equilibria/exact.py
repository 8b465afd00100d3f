"""The equilibria of a rational model, and their eigenvalues, in exact arithmetic."""

from __future__ import annotations

from typing import Any

import flint
import numpy as np
import sympy as sp
from flint import fmpq_mat

from ..errors import LakefishError
from ..model import Model
from . import groebner
from .groebner import Deadline, Poly
from .orthant import Family, Solver
from .rational import Ratios
from .result import Continuum, Equilibria, Equilibrium
from .roots import Root, to_float

SECONDS = 10.0


def solve(model: Model) -> Equilibria:
    """Return the complete list, or raise `NotRational` or `TooHard`."""
    deadline = Deadline(SECONDS)
    ratios = Ratios(model)
    solver = Solver(ratios.ring, ratios.poles, deadline)
    roots = {root.key(): root for root in solver.solve(ratios.numerators, {})}
    slopes = [[p.derivative(i) for i in range(len(model.states))] for p in ratios.numerators]

    def equilibrium(root: Root, isolated: bool) -> Equilibrium:
        deadline()
        # Where a numerator vanishes, the quotient rule leaves its slope over the denominator.
        below = map(root.value, ratios.denominators)
        jacobian = [[root.value(s) / d for s in row] for row, d in zip(slopes, below, strict=True)]
        values = [to_float(value) for value in root.coordinates]
        if not np.isfinite(values).all():
            raise LakefishError("An equilibrium lies beyond 1e308. Choose larger units.")
        return Equilibrium.of(model, values, _eigenvalues(jacobian), isolated)

    isolated = []
    members: dict[int, list[Root]] = {}
    for root in roots.values():
        through = [
            index
            for index, family in enumerate(solver.families)
            if all(root.value(e) == 0 for e in family.equations) and solver.extends(family, root)
        ]
        if not through:
            isolated.append(equilibrium(root, True))
        for index in through:
            members.setdefault(index, []).append(root)

    def within(small: Family, large: Family) -> bool:
        rests = (groebner.remainder(e, small.equations, deadline) for e in large.equations)
        return small is not large and all(rest.is_zero() for rest in rests)

    continua = []
    for index, points in members.items():
        family = solver.families[index]
        if not any(within(family, solver.families[other]) for other in members):
            inmost = max(points, key=lambda root: sum(c > 0 for c in root.coordinates))
            formulas = tuple(_formula(model, equation) for equation in family.equations)
            continua.append(Continuum(formulas, equilibrium(inmost, False)))
    return Equilibria.of(model, isolated, continua)


def _formula(model: Model, polynomial: Poly) -> sp.Expr:
    terms = {m: sp.Rational(int(c.p), int(c.q)) for m, c in polynomial.to_dict().items()}
    return sp.Poly.from_dict(terms, *model._system.states).as_expr()


def _eigenvalues(jacobian: list[list[Any]]) -> Any:
    """Return the eigenvalues: in floats where those leave no doubt, and else from exact roots."""
    rounded = np.array([[to_float(entry) for entry in row] for row in jacobian])
    if np.isfinite(rounded).all():
        values = np.linalg.eigvals(rounded)
        margin = 1e-4 * np.abs(values).max()
        gaps = np.abs(values[:, None] - values)[np.triu_indices(len(values), 1)]
        if np.abs(values.real).min() > margin > 1e-7 * np.abs(rounded).max() and all(gaps > margin):
            return values
    with flint.ctx.workprec(200):
        roots: Any = fmpq_mat(jacobian).charpoly().numer().complex_roots()
    values = np.array([complex(root.mid()) for root, count in roots for _ in range(count)])
    noise = 1e-40 * np.abs(values).max()
    if max(entry.height_bits() for row in jacobian for entry in row) > 250:  # an irrational point
        noise = 1e-40 * np.abs(rounded).max()
    values.real[np.abs(values.real) < noise] = 0
    values.imag[np.abs(values.imag) < noise] = 0
    return values
