"""Look for equilibria numerically: Newton's method from many starts, on each face of the orthant.

Steps and errors are relative, so the search treats stocks of 1e-6 and of 1e9 alike.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterator

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .. import calculus, codegen
from ..codegen import Array
from ..model import Model
from ..system import System
from .result import Continuum, Equilibria, Equilibrium

SECONDS = 10.0
_SMALLEST, _LARGEST = 1e-20, 1e20
_ALMOST_ZERO = 1e-300  # stands for zero where a formula such as x log x has only a limit there

Mask = NDArray[np.bool_]


def _compile(system: System) -> Callable[..., Array]:
    """Compile the equations, per head where they can be, with their sizes and derivatives."""
    rates, slopes = system.reduced, system.reduced_slopes
    return codegen.vectorized([*rates, *map(calculus.magnitude, rates), *slopes], system.arguments)


class _Face:
    """The equations where some states are zero and the ``free`` ones are positive."""

    def __init__(self, model: Model, free: Mask) -> None:
        system = model._system
        self.function = system.cached("search", lambda: _compile(system))
        self.values = list(model.parameters.values())
        self.free = free
        self.rows = np.array([f or i not in system.per_capita for i, f in enumerate(free)])
        kinks = (sp.Max, sp.Min, sp.Heaviside, sp.Abs, sp.sign)
        self.kinked = np.array([formula.has(*kinks) for formula in system.formulas])

    def evaluate(self, x: Array) -> tuple[Array, Array, Array]:
        """Return the rates, their sizes, and their slopes against the logs of the free states."""
        n = x.shape[1]
        out = self.function(0.0, *x.T, *self.values).T
        if not self.free.all() and np.isnan(out[:, :n][:, self.rows]).any():
            out = self.function(0.0, *np.maximum(x, _ALMOST_ZERO).T, *self.values).T
            out[np.abs(out) < 1e-100] = 0
        slopes = (out[:, 2 * n :].reshape(-1, n, n) * x[:, None, :])[:, self.rows][:, :, self.free]
        return out[:, :n][:, self.rows], out[:, n : 2 * n][:, self.rows], slopes

    def drop_empty_rows(self, starts: Array) -> None:
        """Leave out the equations that hold everywhere on this face."""
        self.rows[np.flatnonzero(self.rows)[(self.evaluate(starts)[0] == 0).all(axis=0)]] = False

    def newton(self, x: Array) -> Array:
        """Return the roots that Newton's method reaches from the rows of ``x``."""
        x = x.copy()
        active = np.arange(len(x)) if self.free.any() and self.rows.any() else np.arange(0)
        for _ in range(80):
            if not active.size:
                break
            rates, sizes, slopes = self.evaluate(x[active])
            scale = np.maximum(sizes + np.abs(slopes).sum(axis=2), 1e-300)
            rates, slopes = rates / scale, slopes / scale[:, :, None]
            usable = np.isfinite(rates).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
            active, rates, slopes = active[usable], rates[usable], slopes[usable]
            step = -(np.linalg.pinv(slopes, 1e-14) @ rates[:, :, None])[:, :, 0]
            moved = x[np.ix_(active, self.free)] * np.clip(1 + step, 0.1, 10)
            x[np.ix_(active, self.free)] = moved
            inside = ((moved > _SMALLEST) & (moved < _LARGEST)).all(axis=1)
            active = active[inside & (np.abs(step).max(axis=1) > 1e-14)]
        rates, sizes, slopes = self.evaluate(x)
        pull = np.abs(slopes).sum(axis=2)
        small = np.abs(rates) <= 1e-12 * (sizes + pull)
        if self.free.any():  # a rate that only fades away, like exp(-x), has no root out there
            crossing = (pull > 1e-13 * sizes) & (np.abs(rates) <= 1e-4 * pull)
            small &= crossing | (self.kinked[self.rows] & (rates == 0))
        inside = ((x > _SMALLEST) & (x < _LARGEST))[:, self.free].all(axis=1)
        return x[small.all(axis=1) & np.isfinite(pull + sizes).all(axis=1) & inside]

    def scaled_slopes(self, point: Array) -> Array:
        _, sizes, slopes = self.evaluate(point[None])
        return slopes[0] / np.maximum(sizes[0] + np.abs(slopes[0]).sum(axis=1), 1e-300)[:, None]

    def extends(self, point: Array) -> bool:
        """Whether there are roots at every small distance from this one."""
        if not self.free.any():
            return False
        slopes = np.vstack([self.scaled_slopes(point), np.zeros((self.free.sum(),) * 2)])
        _, strengths, directions = np.linalg.svd(slopes)
        if strengths[-1] > 1e-7 and not self.kinked.any():
            return False
        starts = np.tile(point, (2, 1))
        starts[:, self.free] *= np.exp(np.outer([0.01, -0.01], directions[-1]))
        distances = np.abs(np.log(self.newton(starts)[:, self.free] / point[self.free]))
        return bool(np.any((distances.max(axis=1) > 0.002) & (distances.max(axis=1) < 0.02)))


def _faces(count: int, random: np.random.Generator) -> Iterator[Mask]:
    """Yield which states are free: every choice, or for a large model the extremes and a sample."""
    if count <= 8:
        yield from map(np.array, sorted(itertools.product([False, True], repeat=count), key=sum))
    else:
        extremes = [np.zeros(count, bool), np.ones(count, bool), *np.eye(count, dtype=bool)]
        yield from [*extremes, *(random.random((200, count)) < 0.5)]


def _starts(model: Model, free: Mask, count: int, random: np.random.Generator) -> Array:
    """Spread starts over all sizes, and around the sizes that the parameters suggest."""
    hints = [abs(value) for value in model.parameters.values() if 1e-15 < abs(value) < 1e15]
    hints = [1.0, *hints, *(1 / hint for hint in hints)]
    shape = (count // 4, len(free))
    exponents = [
        random.uniform(-9, 12, shape),
        random.uniform(-9, 12, (shape[0], 1)) + random.uniform(-1, 1, shape),
        np.log10(random.choice(hints, shape)) + random.uniform(-1.5, 1, shape),
        random.uniform(-1.5, 1.5, shape),
    ]
    return np.where(free, 10 ** np.concatenate(exponents[::-1]), 0.0)


def eigenvalues(model: Model, point: Array) -> NDArray[np.complex128]:
    """Return the eigenvalues, with zero for a real part that rounding could give either sign."""
    n = len(point)
    values = np.array(list(model.parameters.values()))
    spectra = []
    for nudge in (0, 1):
        x = point * (1 + nudge * 1e-7 * np.cos(np.arange(n)))
        p = values * (1 + nudge * 1e-13 * np.cos(np.arange(len(values))))
        jacobian = model._system.slopes(0.0, *x, *p)
        if np.isnan(jacobian).any():  # perhaps 0/0 or 0 log 0 with a limit: see if it settles
            near, nearer = (
                model._system.slopes(0.0, *np.maximum(x, floor), *p) for floor in (1e-70, 1e-140)
            )
            jacobian = nearer if np.allclose(near, nearer, 1e-9, 1e-20) else jacobian
        if not np.isfinite(jacobian).all():
            return np.full(n, complex(np.nan))
        spectra.append(np.sort_complex(np.linalg.eigvals(jacobian.reshape(n, n))))
    result, nudged = spectra
    doubt = 10 * np.abs(result.real - nudged.real) + 1e-14 * np.abs(result)
    result.real[np.abs(result.real) <= doubt] = 0
    result.imag[np.abs(result.imag) <= 1e-7 * np.abs(result)] = 0
    return np.asarray(result, complex)


def solve(model: Model, reason: str) -> Equilibria:
    """Return the equilibria that the search finds; ``reason`` says why there was a search."""
    random = np.random.default_rng(0)
    stop = time.process_time() + SECONDS
    n = len(model.states)
    points: list[Array] = []
    sheets: list[tuple[_Face, Array]] = []
    with np.errstate(all="ignore"):
        for free in _faces(n, random):
            if time.process_time() > stop:
                break
            face = _Face(model, free)
            starts = _starts(model, free, max(48, 1024 >> n) if free.any() else 4, random)
            face.drop_empty_rows(starts)
            roots = face.newton(starts)
            sheet = None
            while len(roots):
                root = roots[0]
                roots = roots[~np.isclose(roots, root, 1e-4, 0).all(axis=1)]
                if face.extends(root):
                    sheet = root if sheet is None else sheet
                elif not _known(face, root, points):
                    points.append(root)
            if sheet is not None:
                sheets.append((face, sheet))

        # What lies on the edge of a continuum belongs to it.
        points = [p for p in points if not any(_borders(face, p) for face, _ in sheets)]
        sheets = [s for s in sheets if not any(_borders(face, s[1]) for face, _ in sheets)]
    isolated = [Equilibrium.of(model, point, eigenvalues(model, point)) for point in points]
    continua = [
        Continuum((), Equilibrium.of(model, point, eigenvalues(model, point), isolated=False))
        for _, point in sheets
    ]
    return Equilibria.of(model, isolated, continua, reason)


def _known(face: _Face, root: Array, points: list[Array]) -> bool:
    """Whether ``root`` is a point already found, but for states too small to have any effect."""
    effect = np.zeros(len(root))
    effect[face.free] = np.abs(face.scaled_slopes(root)).max(axis=0, initial=0)
    return any(
        np.all(np.isclose(root, point, 1e-4, 0) | ((point == 0) & (effect < 1e-11)))
        for point in points
    )


def _borders(face: _Face, point: Array) -> bool:
    """Whether roots on ``face`` come arbitrarily near a point on its boundary."""
    lifted = face.free & (point == 0)
    if not lifted.any() or np.any(point[~face.free]):
        return False
    gap = 1e-7 * (point.max() or 1.0)
    roots = face.newton(np.where(lifted, gap, point)[None])
    return bool(len(roots) and np.allclose(roots[0], point, 1e-3, 1e3 * gap))
