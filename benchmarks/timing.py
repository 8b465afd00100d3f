"""What the benchmarks share: a timer that treats rivals alike, and one line for each result."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable


def race(*rivals: Callable[[], object], rounds: int = 7) -> list[float]:
    """Return each rival's median time in seconds. They take turns, so noise falls on all."""
    times: list[list[float]] = [[] for _ in rivals]
    for _ in range(rounds):
        for rival, own in zip(rivals, times, strict=True):
            start = time.perf_counter()
            rival()
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def report(what: str, value: float, unit: str, goal: str) -> None:
    """Print one result beside its goal."""
    print(f"{what:58} {value:9.3g} {unit:6} goal: {goal}", flush=True)
