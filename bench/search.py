"""What the searches for the best settings share: bisection, a play-off and a cache."""

import bisect
import dataclasses
import hashlib
import json
import sys
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from .timing import Work, race
from .workloads import Cloud

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Value = TypeVar("Value")
Settings = TypeVar("Settings", bound="DataclassInstance")

BENCH = Path(__file__).parent
CACHE = BENCH.parent / "build" / "bench-settings"


def first_that(suffices: Callable[[Value], bool], values: Sequence[Value]) -> Value | None:
    """Bisects `values`, in which those that suffice come last. None if not even the last does."""
    if not values or not suffices(values[-1]):
        return None
    return values[bisect.bisect_left(values, True, hi=len(values) - 1, key=suffices)]


def costs(works: Sequence[Work], rounds: int) -> list[float]:
    """Processor times, so that other load on the machine cannot pick a peer's settings."""
    return race(works, rounds, clock=time.process_time)


def fastest(candidates: Sequence[Value], prepare: Callable[[Value], Work]) -> Value:
    """The candidate whose work wins a race."""
    if not candidates:
        raise RuntimeError("no setting meets the tolerance")
    times = costs([prepare(candidate) for candidate in candidates], rounds=3)
    return candidates[times.index(min(times))]


def remembered(
    kind: type[Settings], purpose: str, cloud: Cloud, search: Callable[[], Settings]
) -> Settings:
    """The result of `search`, which runs again only if the cloud, a peer or a search changes."""
    key = hashlib.sha256(f"{purpose} {cloud}".encode() + cloud.points.tobytes())
    for peer in ("finufft", "pyNFFT3", "scipy"):
        key.update(version(peer).encode())
    for source in (BENCH / "workloads.py", *sorted(BENCH.glob("peers/*.py"))):
        key.update(source.read_bytes())

    path = CACHE / f"{key.hexdigest()[:16]}.json"
    if not path.exists():
        print(f"  (searching the best settings for {purpose})", file=sys.stderr, flush=True)
        found = json.dumps(dataclasses.asdict(search()))
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(found)
    return kind(**json.loads(path.read_text()))
