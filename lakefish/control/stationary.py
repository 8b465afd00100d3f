"""Solve Pontryagin's conditions at rest: Newton's method from many starts at once.

The unknowns are (states, controls, costates). A control that reaches a bound is pinned there, and
let go when the Hamiltonian pulls it back in. A stock that reaches zero is pinned at a trace, and
let go if it could grow. The trace breaks the tie when a control acts only through that stock.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from ..calculus import derivative, magnitude
from ..codegen import Array
from ..parsing import limited
from .problem import Problem

_STARTS = 300
_TRACE = 1e-30


class Stationary:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        system, conditions = problem.model._system, problem.conditions
        self.n, self.m = n, m = len(system.states), len(problem.names)
        self.size = 2 * n + m
        equations = [
            *system.reduced,
            *(problem.sense * slope for slope in conditions.switching.values()),
            *conditions.costate_equations.values(),
        ]
        with limited("The steady state's equations", 30_000_000):
            slopes = [
                derivative(e, s) for e in equations for s in problem.arguments[1:][: self.size]
            ]
        self.function = problem.compile([*equations, *slopes])
        self.sizes = problem.compile(list(map(magnitude, equations)))
        self.factored = np.array(system.factored)

        self.random = np.random.default_rng(0)
        self.starts = self._starts()
        self.typical = np.array(
            [np.median(v[v > 0]) if v.any() else 1.0 for v in np.abs(self.starts.T)]
        )
        floor = np.where(self.factored, _TRACE * self.typical[:n], -np.inf)
        self.low = np.concatenate([floor, problem.low, np.full(n, -np.inf)])
        self.high = np.concatenate([np.full(n, np.inf), problem.high, np.full(n, np.inf)])

    def _split(self, z: Array) -> list[Array]:
        return np.split(z, [self.n, self.n + self.m], axis=-1)

    def evaluate(self, z: Array) -> tuple[Array, Array]:
        out = self.function(0.0, *self._split(z))
        return out[..., : self.size], out[..., self.size :].reshape(*z.shape, self.size)

    def _starts(self) -> Array:
        """Scatter starts around the model's equilibria under a few constant controls."""
        problem, random, n = self.problem, self.random, self.n
        trials = np.array(problem.trial_controls())
        known = []
        for u in trials:
            try:
                known += [[*p.state.values(), *u] for p in problem.held_at(u).equilibria()]
            except ValueError:  # the equations are undefined at this bound
                continue
        rests = np.array(known or [[1.0] * n + list(trials[0])])
        largest = np.where(rests[:, :n].max(axis=0) > 0, rests[:, :n].max(axis=0), 1.0)
        z = rests[random.integers(len(rests), size=_STARTS)]
        x, u = z[:, :n], z[:, n:]
        scattered = largest * np.where(
            random.random((_STARTS, 1)) < 0.7,
            random.uniform(0.02, 1.1, x.shape),
            10 ** random.uniform(-4, 0.5, x.shape),
        )
        fresh = random.random((_STARTS, 1)) < 0.6
        x[:] = np.where(fresh | (x == 0), scattered, x)
        low, high = trials.min(axis=0), trials.max(axis=0)
        shares = random.random(u.shape) ** random.choice([1, 6, 20], (_STARTS, 1))
        u[:] = np.where(fresh, low + shares * (high - low), u)

        # A third of the starts get controls that roughly hold their states still.
        z = np.hstack([z, np.zeros((_STARTS, n))])
        values, slopes = (np.nan_to_num(a).clip(-1e150, 1e150) for a in self.evaluate(z[::3]))
        nudge = np.linalg.pinv(slopes[:, :n, n:-n]) @ values[:, :n, None]
        z[::3, n:-n] = (z[::3, n:-n] - nudge[:, :, 0]).clip(problem.low, problem.high)

        # The conditions are linear in the costates, so least squares gives a good first value.
        values, slopes = map(np.nan_to_num, self.evaluate(z))
        weights = np.hstack([np.maximum(high - low, np.abs(z[:, n:-n])), x])[:, :, None]
        fit = np.linalg.pinv((weights * slopes[:, n:, -n:]).clip(-1e150, 1e150))
        z[:, -n:] = np.nan_to_num(-(fit @ (weights * values[:, n:, None]))[:, :, 0])
        return z

    def _misfit(self, z: Array, values: Array, slopes: Array) -> Array:
        """Return each equation's value, as a share of the size of its terms."""
        reach = np.nan_to_num(np.abs(slopes * z[:, None]), posinf=0).sum(axis=2)
        return np.asarray(values / (self.sizes(0.0, *self._split(z)) + reach + 1e-300))

    def roots(self) -> list[Array]:
        """Return the distinct solutions."""
        z = self.starts.clip(self.low, self.high)
        before = np.broadcast_to(np.median(z, axis=0), z.shape)
        jitter = 1e-15 * self.random.standard_normal((self.size, self.size))  # never singular
        found: list[Array] = []
        for _ in range(80):
            # Step back from where the equations are undefined, such as log(u) at u = 0.
            values, slopes = self.evaluate(z)
            if (lost := ~np.isfinite(values).all(axis=1)).any():
                z[lost] += 0.1 * (before[lost] - z[lost])
                values, slopes = self.evaluate(z)
            pinned = (z == self.low) | (z == self.high)
            # An unknown whose true value is zero never gets small next to itself: try it as zero.
            snapped = np.where(~pinned & (np.abs(z) < 1e-11 * self.typical), 0, z)
            snapped = snapped.clip(self.low, self.high)
            misfits = np.array(
                [self._misfit(z, values, slopes), self._misfit(snapped, *self.evaluate(snapped))]
            )
            errors = np.nan_to_num(np.abs(np.where(pinned, 0, misfits)).max(axis=2), nan=np.inf)
            which = errors.argmin(axis=0)
            error, misfit = errors.min(axis=0), misfits[which, np.arange(len(z))]
            inward = np.where(z == self.low, misfit, -misfit) > 1e-10
            loose = pinned & inward & (self.low < self.high) & (error < 1e-6)[:, None]
            done = (error < 1e-12) & ~loose.any(axis=1) & ~np.isnan(misfit).any(axis=1)
            found += list(np.where(which[:, None], snapped, z)[done])
            pinned &= ~loose

            scale = np.abs(z) + 1e-8 * self.typical
            slopes = np.where(pinned[:, None, :], 0, slopes * scale[:, None, :])
            rows = np.abs(slopes).sum(axis=2) + np.abs(values) + 1e-300
            values, slopes = values / rows, slopes / rows[:, :, None]
            broken = ~np.isfinite(slopes).all(axis=(1, 2)) | ~np.isfinite(values).all(axis=1)
            values[broken], slopes[broken] = 0, np.eye(self.size)
            before = np.where(broken[:, None], before, z)
            going = ~done & (np.abs(z) < 1e15 * self.typical).all(axis=1)
            z, before, pinned, values, slopes, scale = (
                a[going] for a in (z, before, pinned, values, slopes, scale)
            )
            if not len(z):
                break
            slopes = np.where(pinned[:, :, None] | pinned[:, None, :], np.eye(self.size), slopes)
            step = np.linalg.solve(slopes + jitter, np.where(pinned, 0, -values)[:, :, None])
            target = z + np.where(pinned, 0, step[:, :, 0] * scale)
            # A stock falls by stages, and is pinned only when little of it is left.
            stocks = z[:, : self.n]
            gently = self.factored & (stocks > 1e-4 * self.typical[: self.n])
            target[:, : self.n] = np.where(
                gently, np.maximum(target[:, : self.n], stocks / 10), target[:, : self.n]
            )
            z = target.clip(self.low, self.high)

        distinct: list[Array] = []
        faint = 1e-12 * np.nanmedian(np.abs(self.problem.flow(0.0, *self._split(self.starts))))
        near = 1e-9 * self.typical[: self.n]
        for root in sorted(
            found, key=lambda root: -np.sum((root == self.low) | (root == self.high))
        ):
            x = root[: self.n]
            same = any(
                np.all(np.abs(x - other[: self.n]) <= 1e-6 * np.abs(x) + near)
                and np.isclose(self.flow(root), self.flow(other), 1e-6, faint)
                for other in distinct
            )
            if not same and np.all(x > -near) and np.isfinite(self.flow(root)):
                distinct.append(root)
        return distinct

    def reported(self, root: Array) -> list[Array]:
        """Return the states, with traces as zero, the controls and the costates."""
        x, u, costates = self._split(root)
        return [np.where(x > 1e-14 * self.typical[: self.n], x, 0.0), u, costates]

    def flow(self, root: Array) -> float:
        x, u, _ = self.reported(root)
        return float(self.problem.flow(0.0, x, u)[0])

    def attracting(self, root: Array) -> bool:
        """Whether no small wobble of the free controls pays, and optimal paths lead back."""
        n, problem = self.n, self.problem
        slopes = np.nan_to_num(self.evaluate(root)[1], posinf=0, neginf=0)
        slopes[:n] *= np.where(self.factored, root[:n], 1)[:, None]
        free = np.flatnonzero((root > self.low) & (root < self.high))
        scale = np.abs(root) + 1e-4 * self.typical
        x, u = free[free < n], free[(free >= n) & (free < n + self.m)]
        costates = x + n + self.m
        drift = slopes[np.ix_(x, x)]
        rates = np.linalg.eigvals(drift)
        if not len(u):
            return bool(np.all(rates.real < 0))

        # The Hamiltonian's second derivatives, for a maximum.
        xx = -problem.sense * slopes[np.ix_(costates, x)]
        ux, uu = slopes[np.ix_(u, x)], slopes[np.ix_(u, u)]
        curvature = np.block([[xx, ux.T], [ux, uu]])
        pace = max(np.abs(rates).max(initial=0), problem.discount) or 1.0
        for frequency in pace * np.geomspace(1e-3, 1e2, 60):
            shifted = (problem.discount / 2 + 1j * frequency) * np.eye(len(x)) - drift
            wobble = np.vstack([np.linalg.solve(shifted, slopes[np.ix_(x, u)]), np.eye(len(u))])
            wobble = wobble * scale[u]
            size = (np.abs(wobble).T @ np.abs(curvature) @ np.abs(wobble)).max()
            if np.linalg.eigvalsh(wobble.conj().T @ curvature @ wobble).max() > 1e-8 * size:
                return False

        # The linearised conditions have eigenvalues in pairs; one of each pair must decay.
        order = np.concatenate([x, u, costates])
        moving = np.isin(order, u, invert=True)
        matrix = slopes[np.ix_(order, order)] * scale[order]
        rows = np.where(moving, pace * scale[order], np.abs(matrix).sum(axis=1) + 1e-300)
        values = scipy.linalg.eigvals(matrix / rows[:, None], np.diag(moving * 1.0))
        finite = values[np.abs(values) < 1e3]
        return bool(2 * np.sum(finite.real < 0) >= len(finite))
