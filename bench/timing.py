"""Timing on a noisy machine: contenders take turns, and each keeps its shortest time."""

import math
import time
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

Work: TypeAlias = Callable[[], object]
Clock: TypeAlias = Callable[[], float]

Result = TypeVar("Result")

# Quick work is repeated for this long in each turn, so that it too runs with warm caches.
TURN_SECONDS = 0.05


def seconds(work: Work, clock: Clock = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    """The time of one run, and its result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def race(works: Sequence[Work], rounds: int = 7, clock: Clock = time.perf_counter) -> list[float]:
    """The shortest time of each work."""
    best = [math.inf] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            end = time.perf_counter() + TURN_SECONDS
            best[index] = min(best[index], seconds(work, clock))
            while time.perf_counter() < end:
                best[index] = min(best[index], seconds(work, clock))
    return best
