"""The rows on MPI: the command on several ranks against one process, and what they send."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import fiedler

from .report import Goal, print_figure, print_time, print_title

MILLION = 1_000_000
COMMAND = os.environ.get("FIEDLER_COMMAND", "build/fiedler")
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1"]

# Stands between mpirun and each rank, and tells the rank's peak memory in kilobytes.
WATCHER = """
import os, sys
_, status, usage = os.wait4(os.spawnvp(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
os.write(2, f"peak {usage.ru_maxrss}\\n".encode())
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Run:
    report: dict[str, Any]
    wall_seconds: float  # with MPI's start, and the reading of the file
    peak_megabytes: float  # of the largest rank


@contextmanager
def _spiral_file(n: int) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spiral.npy")
        np.save(path, fiedler.generate("spiral", n).points)
        yield str(path)


def _run(ranks: int, path: str, flags: str) -> Run:
    launcher = [*MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    command = [COMMAND, "eigs", path, *flags.split(), "--threads", "1", "--json"]
    start = time.perf_counter()
    result = subprocess.run(
        [*launcher, sys.executable, "-S", "-c", WATCHER, *command],
        capture_output=True,
        text=True,
        check=True,
    )
    wall_seconds = time.perf_counter() - start
    peaks = [int(line[5:]) for line in result.stderr.splitlines() if line.startswith("peak ")]
    return Run(json.loads(result.stdout), wall_seconds, max(peaks) * 1024 / 1e6)


def ranks_row() -> None:
    print_title("Ranks against one process: ten eigenpairs with set-up, a million points, tol 1e-8")
    counts, seeds, repeats = (1, 2, 4), range(4), 7
    runs: dict[tuple[int, int], list[Run]] = defaultdict(list)
    with _spiral_file(MILLION) as path:
        for _, seed, ranks in product(range(repeats), seeds, counts):
            runs[ranks, seed].append(_run(ranks, path, f"-k 10 --sigma 3.5 --seed {seed}"))

    # The random start decides between 40 and 44 products, so times are means over the seeds.
    seconds, peaks = {}, {}
    for ranks in counts:
        best = [min(runs[ranks, seed], key=lambda run: run.report["seconds"]) for seed in seeds]
        reports = [run.report for run in best]
        seconds[ranks] = fmean(report["seconds"] for report in reports)
        peaks[ranks] = max(run.peak_megabytes for run in best)
        residual = max(max(report["residuals"]) / report["values"][-1] for report in reports)
        values = np.array([report["values"] for report in reports])
        difference = np.abs(values - runs[1, 0][0].report["values"]).max()
        print_time(
            f"{ranks} of them",
            seconds[ranks],
            f"residual {residual:.1e}, as reported; values within {difference:.0e} of one's",
            f"{fmean(report['products'] for report in reports)} products; "
            f"{fmean(run.wall_seconds for run in best):.2f} s from launch to exit; "
            f"{peaks[ranks]:.0f} MB on the largest rank",
        )
    print_figure("time, one / two", seconds[1] / seconds[2], Goal(1.6))
    print_figure(
        "memory, each of four / one", 100 * peaks[4] / peaks[1], Goal(40, at_most=True), "%"
    )


def traffic_row() -> None:
    print_title("The most that a rank sends in a product: spiral, tol 1e-8")
    for n in (MILLION // 10, MILLION, 10 * MILLION):
        with _spiral_file(n) as path:
            for ranks in (2, 4, 8):
                run = _run(ranks, path, "-k 1 --sigma 3.5")
                sent = run.report["bytes_per_product"] / 1e6
                print_figure(f"{n:,} points on {ranks} ranks", sent, unit="MB")
                print(f"      {run.report['summation']['description']}")
