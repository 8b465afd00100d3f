"""What a run leaves behind as it goes: its steps, and its values at the times to report."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.codegen import Array
from ..core.series import INSTANT
from .field import Field
from .flow import Coordinates


class Record:
    """A run so far. Rows are kept in the solver's coordinates until those change.

    Attributes:
        t: The time of each step.
        spells: The stretches of sliding, each as a beginning, an end and a field.
        negative: When each stock first fell below zero, by its index.
        floors: The states' absolute tolerances, each time that they were worked out.
        depth: Below this size, no state that is not a logarithm has six right digits.
        stopped_at: When an event ended the run, or infinity.
    """

    def __init__(
        self, begin: float, start: list[float], coordinates: Coordinates, report: Array | None
    ) -> None:
        self.coordinates, self.report = coordinates, report
        self.t = [begin]
        self.rows: list[float] = []  # end to end: a list for each would keep the collector busy
        self._stocks = [np.array([start])]
        self._reported: list[Array] = []
        self._waiting = 0  # the first time that is still to be reported
        self._exact = {begin: start}  # the states that were given, or that an event set
        self.spells: list[tuple[float, float, Field]] = []
        self.negative: dict[int, float] = {}
        self.floors: list[Array] = []
        self.depth = 0.0
        self.stopped_at = math.inf

    def step(self, t: float, u: list[float], dense: Callable[[], Any]) -> None:
        """Add a step. A time to report at its very end waits, since an event may come first."""
        report, begin = self.report, self.t[-1]
        if t == begin:
            return
        if report is not None and self._waiting < len(report) and report[self._waiting] < t:
            upto = int(report.searchsorted(t - INSTANT * abs(t)))
            if upto > self._waiting:
                times = np.maximum(report[self._waiting : upto], begin)
                stocks = self.coordinates.stocks(dense()(times).T)
                if begin in self._exact:
                    stocks[times == begin] = self._exact[begin]
                self._reported.append(stocks)
                self._waiting = upto
        self.t.append(t)
        self.rows += u

    def jump(self, x: list[float], coordinates: Coordinates) -> None:
        """Add the states after an event. Those before it move to the instant before."""
        self._convert()
        t = self.t[-1]
        if len(self.t) > 1 and self.t[-2] < (before := math.nextafter(t, -math.inf)):
            self.t[-1:] = before, t
        else:
            self._stocks[-1] = self._stocks[-1][:-1]
        self._stocks.append(np.array([x]))
        self._exact, self.coordinates = {t: x}, coordinates

    def _convert(self) -> None:
        if self.rows:
            rows = np.fromiter(self.rows, float).reshape(-1, len(self.coordinates.signs))
            self._stocks.append(self.coordinates.stocks(rows))
            self.rows = []

    def steps(self) -> tuple[Array, Array]:
        """Return the times and the stocks of every step."""
        self._convert()
        self._stocks = [np.concatenate(self._stocks)]
        return np.array(self.t), self._stocks[0]

    def reported(self, until: float) -> Array:
        """Return the stocks at the times to report that came before ``until``."""
        rows = np.concatenate([self._stocks[0][:0], *self._reported])
        return rows if self.report is None else rows[: self.report.searchsorted(until)]

    def result(self) -> tuple[Array, Array]:
        """Return the times to report and the stocks then. A stopped run ends with its stop."""
        t, stocks = self.steps()
        if self.report is None:
            return t, stocks
        rest = self.report[self._waiting :] if self.stopped_at == math.inf else t[-1:]
        last = np.tile(stocks[-1], (len(rest), 1))
        return np.append(self.report[: self._waiting], rest), np.concatenate(
            [*self._reported, last]
        )
