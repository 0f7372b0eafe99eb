"""Times one job on the spiral in a process of its own, so that threads and memory start afresh."""

import json
import os
import subprocess
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

import fiedler

from .threads import thread_limits
from .timing import race, seconds
from .workloads import probe, spiral


@dataclass(frozen=True)
class Job:
    task: str  # "product", or "eigs" for ten eigenpairs with set-up
    n: int
    threads: int = 1


@dataclass(frozen=True)
class Outcome:
    seconds: float
    accuracy: str
    peak_megabytes: float


def run_afresh(job: Job) -> Outcome:
    output = subprocess.check_output(
        [sys.executable, "-m", __name__, job.task, str(job.n)],
        env=os.environ | thread_limits(job.threads),
    )
    return Outcome(**json.loads(output))


def peak_megabytes() -> float:
    # getrusage would report the parent's peak if that were higher.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _product(n: int) -> Outcome:
    cloud = spiral(n)
    sampled = probe(cloud, rows=200)
    sums = fiedler.KernelSum(cloud.points, sigma=cloud.sigma)
    error = sampled.error(sums.apply(sampled.x))
    # Many rounds, since two threads need both cores undisturbed at the same moment.
    (best,) = race([lambda: sums.apply(sampled.x)], rounds=100)
    return Outcome(best, f"error {error:.1e}", peak_megabytes())


def _eigs(n: int) -> Outcome:
    cloud = spiral(n)
    residuals = []

    def solve() -> None:
        pairs = fiedler.eigs(fiedler.KernelGraph(cloud.points, sigma=cloud.sigma), 10)
        residuals.append(pairs.residuals.max() / pairs.values[-1])

    first, peak = seconds(solve), peak_megabytes()
    # A virtual machine can take longer to supply fresh memory than the whole solve takes.
    best = min(first, *race([solve])) if n <= 1_000_000 else first
    return Outcome(best, f"residual {max(residuals):.1e}, as reported", peak)


if __name__ == "__main__":
    task = {"product": _product, "eigs": _eigs}[sys.argv[1]]
    print(json.dumps(asdict(task(int(sys.argv[2])))))
