"""Timing that is fair to both sides."""

import time
from collections.abc import Callable, Sequence
from typing import Any


def best_time(work: Callable[[], Any], repeats: int = 7) -> float:
    """Return the shortest wall time in seconds, after one run that loads and compiles."""
    time.sleep(0.3)  # lets the other side's BLAS threads stop spinning
    work()
    return min(wall_time(work)[0] for _ in range(repeats))


def best_times(works: Sequence[Callable[[], Any]], rounds: int = 10) -> list[float]:
    """Return each one's shortest time. They take turns, so that a slow spell of the machine falls on all."""
    turns = [[best_time(work, 10) for work in works] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def wall_time(work: Callable[[], Any]) -> tuple[float, Any]:
    """Return the wall time of one run, and its result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result
