"""Solve a model over time.

SciPy's LSODA does the stepping, and changes method when the model turns stiff. A state with an
equation ``x' = x g`` is followed as ``log |x|``. It then cannot cross zero, and it keeps its
relative accuracy when it falls to 1e-50 and recovers, as prey in a large cycle do.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from scipy.integrate import BDF, LSODA, odeint

from . import codegen
from .codegen import Array
from .display import Table, Tabular
from .errors import LakefishError, positive, tolerance
from .forcing import briefest_season
from .model import Model, describe, starting_point
from .names import Named
from .system import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_STEPS = 2_000_000
_REVIEW_EVERY = 20_000  # steps between two estimates of the steps still needed
_HUGE = 1e300
_UNDEFINED = (ArithmeticError, ValueError)


@dataclass(frozen=True, eq=False, repr=False)
class Run(Tabular):
    """A solution over time. ``run["x"]`` is the array of a state's values at the times ``run.t``.

    Attributes:
        model: The model that was solved.
        t: The times.
        values: Each state's values, by name.
        final: Each state's value at ``t_end``.
    """

    model: Model
    t: Array
    values: Named[Array]
    final: Named[float]

    def __getitem__(self, name: object) -> Array:
        return self.values[name]

    def plot(self, ax: Axes | None = None, *, states: Sequence[str] | None = None) -> Axes:
        """Draw the states, or those named, against time."""
        from .plotting.series import draw_series

        return draw_series(self.model, self.t, self.values, ax, states)

    def _table(self) -> Table:
        rows = [(n, v[0], self.final[n], v.min(), v.max()) for n, v in self.values.items()]
        return Table(["state", "first", "final", "least", "greatest"], rows)


def simulate(model: Model, initial: Any, t_end: Any, times: Any, rtol: Any) -> Run:
    """Do the work of `Model.simulate`."""
    start = starting_point(model, initial)
    end = positive(t_end, "t_end")
    report = None if times is None else report_times(times, end)
    rtol = tolerance(rtol)
    problem = Flow(model, start)
    problem.check_start()

    # An absolute tolerance far below every stock makes the error control relative. It fails only
    # where a rate is the rounding noise of large terms, and the second attempt allows for that.
    smallest = min([1.0, *(abs(value) for value in start if value)])
    floor = rtol * smallest * 1e-9
    try:
        t, rows, last = problem.solve(LSODA, end, report, rtol, floor)
    except _Stuck as first:
        if problem.runaway(first) is not None:
            raise problem.explain(first) from None
        try:
            floor = max(floor, 1e-13 * first.largest)
            t, rows, last = problem.solve(BDF, end, report, rtol, floor, _REVIEW_EVERY // 4)
        except _Stuck:
            raise problem.explain(first) from None

    values = problem.stocks(rows)
    values[t == 0] = start
    final = problem.stocks(last).tolist()
    return Run(
        model,
        t,
        Named(zip(model.states, values.T.copy(), strict=True), "state"),
        Named(zip(model.states, final, strict=True), "state"),
    )


def report_times(times: Any, end: float) -> Array:
    """Return ``times`` as an increasing array within ``[0, end]``."""
    try:
        result = np.array(times, dtype=float)
    except (TypeError, ValueError):
        raise LakefishError("times must be a list of numbers.") from None
    if result.ndim != 1 or not result.size or not np.all(np.diff(result) > 0):
        raise LakefishError("times must be a list of increasing numbers.")
    if not 0 <= result[0] <= result[-1] <= end:
        raise LakefishError(f"times must lie between 0 and t_end, which is {end:g}.")
    return result


@dataclass
class _Stuck(Exception):
    """The solver cannot reach the end. ``t`` and ``rows`` are its steps so far."""

    t: list[float]
    rows: list[Array]
    largest: float
    too_slow: bool


def _compile(system: System, signs: tuple[int | None, ...]) -> Callable[..., Any]:
    """Return ``f(*parameters)``, which gives the right-hand side in the solver's coordinates."""
    names = {symbol: f"a{index}" for index, symbol in enumerate(system.arguments)}
    printer = codegen.Printer(names)
    states = [names[state] for state in system.states]
    lines = [f"{', '.join(states)}, = u.tolist()"]
    rates = []
    for index, (name, sign) in enumerate(zip(states, signs, strict=True)):
        if sign is None:
            rates.append(system.formulas[index])
        else:  # the floor keeps log(x) and 1/x finite once x has underflowed
            lines.append(f"{name} = {sign}*exp({name} if {name} > -690.0 else -690.0)")
            rates.append(system.per_capita[index] if sign else sp.S.Zero)
    lines.append(f"return [{', '.join(map(printer.doprint, rates))}]")
    head = f"def f({', '.join(names[p] for p in system.parameters)}):\n def rates(a0, u):\n  "
    return codegen.define(head + "\n  ".join(lines) + "\n return rates", codegen.SCALAR)


class Flow:
    """A model and a start, in the solver's coordinates."""

    def __init__(self, model: Model, start: list[float]) -> None:
        system = model._system
        self.model = model
        self.start = start
        signs = tuple(
            (value > 0) - (value < 0) if index in system.per_capita else None
            for index, value in enumerate(start)
        )
        self.logged = np.array([sign is not None for sign in signs])
        self.signs = np.array([sign or 0 for sign in signs])
        self.u0 = np.array(
            [math.log(abs(v)) if s else v for v, s in zip(start, signs, strict=True)]
        )
        self.ceiling = np.where(self.logged, math.log(_HUGE), _HUGE)
        compiled = system.cached(("simulate", signs), lambda: _compile(system, signs))
        self.rates = compiled(*model.parameters.values())

    def stocks(self, rows: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(self.logged, self.signs * np.exp(rows), rows)

    def longest_step(self, begin: float, end: float) -> float:
        """Return the longest step that will see the forcing, or zero if there is none."""
        if not self.model._system.timed:
            return 0.0
        return min((end - begin) / 1000, briefest_season(self.model, self.start, begin, end) / 2)

    def sample(self, u: Array, times: Array, rtol: float) -> Array | None:
        """Return the solution from ``u`` at ``times``, or None: quicker than `solve`, but mute."""
        smallest = min([1.0, *(abs(value) for value in self.start if value)])
        longest, span = self.longest_step(times[0], times[-1]), times[-1] - times[0]
        options: dict[str, Any] = {
            "rtol": np.where(self.logged, 3e-14, rtol),
            "atol": np.where(self.logged, rtol, rtol * smallest * 1e-6),
            "mxstep": (500_000 if longest else 100_000) // min(len(times) - 1, 12),
        }
        # A long step can overflow, and a short first one can hide that the model is stiff.
        for steps in ({"hmax": longest}, {"hmax": longest or span / 4000, "h0": span * 1e-6}):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                try:
                    path, report = odeint(
                        self.rates, u, times, full_output=True, tfirst=True, **options, **steps
                    )
                except _UNDEFINED:
                    continue
            finite = np.all(np.where(self.logged, path, np.abs(path)) < self.ceiling)
            if finite and "successful" in report["message"]:
                return np.asarray(path)
        return None

    def undefined_at(self, t: float, stocks: Any) -> list[str]:
        rates = self.model._system.rates(t, *stocks, *self.model.parameters.values())
        return [
            n for n, rate in zip(self.model.states, rates, strict=True) if not np.isfinite(rate)
        ]

    def check_start(self) -> None:
        try:
            if all(map(math.isfinite, self.rates(0.0, self.u0))):
                return
        except _UNDEFINED:
            pass
        name = (self.undefined_at(0, self.start) or self.model.states)[0]
        used = self.model.equations[name].free_symbols
        values = {**dict(zip(self.model.states, self.start, strict=True)), **self.model.parameters}
        known = {n: v for n, v in values.items() if self.model.symbols(n) in used}
        raise LakefishError(
            f"The equation for {name} has no finite value at t = 0, where "
            f"{describe(known, known.values()) or 'it starts'}. Look for a division by zero, "
            "or a root or logarithm of a negative number."
        )

    def solve(
        self,
        method: Any,
        end: float,
        report: Array | None,
        rtol: float,
        floor: float,
        review: int = _REVIEW_EVERY,
    ) -> tuple[Array, Array, Array]:
        """Return the times, the values at them and the final value, or raise `_Stuck`."""
        rates = self.rates
        plain = ~self.logged

        def guarded(t: float, u: Array) -> Any:
            try:
                return rates(t, u)
            except _UNDEFINED:  # perhaps the root of a stock that rounding has made negative
                try:
                    return rates(t, np.where(plain & (u < 0) & (u > -1e4 * floor), 0.0, u))
                except _UNDEFINED:
                    return [math.nan] * len(u)

        # Short enough for a smooth curve, and not to step over a brief season.
        longest = min(end / 200, self.longest_step(0.0, end) or end)

        def begin(t: float, u: Array, first_step: float | None) -> Any:
            return method(
                guarded,
                t,
                u,
                end,
                first_step=first_step,
                max_step=longest,
                rtol=np.where(self.logged, 3e-14, rtol) if method is LSODA else rtol,
                atol=np.where(self.logged, rtol, floor),
            )

        t, rows = [0.0], [self.u0]
        reported = [] if report is None or report[0] > 0 else [self.u0[None]]
        done = len(reported)
        setbacks = 0

        def stuck(too_slow: bool) -> _Stuck:
            largest = np.abs(self.stocks(np.array(rows))).max()
            return _Stuck(t, rows, float(largest), too_slow)

        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            solver = begin(0.0, self.u0, None)
            while t[-1] < end:
                try:
                    solver.step()
                except _UNDEFINED:  # BDF's linear algebra refuses NaN
                    raise stuck(False) from None
                u = solver.y
                if solver.status == "failed" or not math.isfinite(sum(u.tolist())):
                    # A trial step may have left the equations' domain: try again, shorter.
                    setbacks += 1
                    step = (t[-1] - t[-2] if len(t) > 1 else end * 1e-6) / 100
                    if setbacks > 30 or t[-1] + step == t[-1]:
                        raise stuck(False)
                    solver = begin(t[-1], rows[-1], min(step, end - t[-1]))
                    continue
                if solver.t <= t[-1]:
                    raise stuck(False)
                t.append(solver.t)
                rows.append(u)
                if report is not None and done < len(report) and report[done] <= solver.t:
                    upto = int(np.searchsorted(report, solver.t, side="right"))
                    reported.append(solver.dense_output()(report[done:upto]).T)
                    done = upto
                if len(t) % review == 0:
                    half = review // 2
                    before, lately = t[-half] - t[-review], t[-1] - t[-half]
                    # While the steps lengthen, as after a stiff start, they predict nothing.
                    needed = half * (end - t[-1]) / lately if lately < 1.5 * before else 0
                    if len(t) + needed > MAX_STEPS * review / _REVIEW_EVERY:
                        raise stuck(True)
        steps = np.array(rows)
        if (over := np.where(self.logged, steps, np.abs(steps)) > self.ceiling).any():
            keep = int(over.any(axis=1).argmax()) + 1
            del t[keep:], rows[keep:]
            raise stuck(False)
        if report is None:
            return np.array(t), steps, rows[-1]
        return report, np.concatenate(reported), rows[-1]

    def runaway(self, stuck: _Stuck) -> int | None:
        """Return the state, if any, that was far beyond its earlier size and growing."""
        if stuck.too_slow or len(stuck.t) < 3:
            return None
        sizes = np.abs(self.stocks(np.array(stuck.rows)))
        early = sizes[np.array(stuck.t) <= stuck.t[-1] / 2].max(axis=0)
        growth = sizes[-1] / np.maximum(early, 1e-300)
        growing = (growth > 8) & (sizes[-1] >= sizes.max(axis=0))
        with np.errstate(all="ignore"):  # and fast: near overflow, or doubling within 1e-6 of t
            speed = (sizes[-1] - sizes[-2]) / (stuck.t[-1] - stuck.t[-2]) / sizes[-1]
        growing &= (sizes[-1] > 1e100) | (speed * stuck.t[-1] > 1e6)
        return int(np.where(growing, growth, 0).argmax()) if growing.any() else None

    def explain(self, stuck: _Stuck) -> LakefishError:
        when = f"t = {stuck.t[-1]:.6g}"
        path = self.stocks(np.array(stuck.rows))
        where = describe(self.model.states, path[-1])
        if (index := self.runaway(stuck)) is not None:
            name, stock = self.model.states[index], path[:, index]
            crossing = ""
            if stock[0] > 0 > stock[-1]:
                k = int((stock < 0).argmax())
                zero = np.interp(0, [stock[k], stock[k - 1]], [stuck.t[k], stuck.t[k - 1]])
                crossing = f" It fell through zero at t = {zero:.4g}."
            return LakefishError(
                f"The solution blows up at {when}: {name} grows without bound, and has reached "
                f"{stock[-1]:.3g}.{crossing} Check the signs in its equation, or lower t_end."
            )
        if stuck.too_slow:
            return LakefishError(
                f"The solver reached only {when} ({where}), and would need more than "
                f"{MAX_STEPS:,} steps to finish. The solution oscillates very fast, or chatters "
                "at a switch in the equations. Lower t_end, raise rtol, or smooth the switch."
            )
        ahead = path[-1] if len(path) < 2 else path[-1] + 1e3 * (path[-1] - path[-2])
        names = self.undefined_at(stuck.t[-1] * (1 + 1e-9), ahead)
        culprit = f"the equation for {names[0]}" if names else "an equation"
        return LakefishError(
            f"The solution cannot be continued past {when}, where {where}: {culprit} blows up "
            "or becomes undefined, or jumps back and forth. Look for a division by zero, a root "
            "or logarithm of a negative number, or a switch."
        )
