"""L x = b on sparse graphs, with set-up: against peers, by preconditioner, size and threads."""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import cg

import fiedler

from . import sparse_workloads as workloads
from .report import Goal, print_figure, print_time, print_title
from .threads import thread_limits
from .timing import race, timed
from .worker import peak_megabytes
from .workloads import Floats

TOL = 1e-8
MILLION = 1_000_000

# The weights of each workload, with about this many nodes.
GRAPHS: dict[str, Callable[[int], sparse.csr_matrix]] = {
    "road": workloads.road,
    "2-D grid": lambda n: workloads.grid(round(n ** (1 / 2)), 2),
    "3-D grid": lambda n: workloads.grid(round(n ** (1 / 3)), 3),
    "contrast": lambda n: workloads.grid(round(n ** (1 / 3)), 3, 8),
    "weighted hubs": lambda n: workloads.hubs(n, powers=6),
}


@dataclass(frozen=True)
class System:
    weights: sparse.csr_matrix
    matrix: sparse.csr_matrix
    b: Floats

    def residual(self, x: Floats) -> float:
        return float(np.linalg.norm(self.matrix @ x - self.b) / np.linalg.norm(self.b))

    def describe(self, found: fiedler.Solution) -> str:
        return (
            f"true residual {self.residual(found.x):.1e}, "
            f"{found.iterations} iterations, {found.preconditioner}"
        )


def _right_side(n: int) -> Floats:
    b = np.random.default_rng(0).normal(size=n)
    return np.asarray(b - b.mean())


def _system(weights: sparse.csr_matrix) -> System:
    return System(weights, sparse.csr_matrix(laplacian(weights)), _right_side(weights.shape[0]))


def _systems(title: str, n: int) -> Iterator[tuple[str, System]]:
    for name, make in (GRAPHS | {"mdual": lambda _: workloads.metis_mesh()}).items():
        system = _system(make(n))
        print_title(f"{title}: {name}, {len(system.b):,} nodes, tolerance {TOL:.0e}")
        yield name, system


def _solve(weights: sparse.csr_matrix, b: Floats, preconditioner: str = "auto") -> fiedler.Solution:
    graph = fiedler.SparseGraph(weights)
    return fiedler.solve(graph, b, 0, 1, "combinatorial", TOL, preconditioner=preconditioner)


def _peers(name: str) -> dict[str, Callable[[sparse.csr_matrix], object]]:
    """Their preconditioners. Multigrid's coarse levels fill up on a network with hubs."""
    import approx_chol
    import pyamg

    peers: dict[str, Callable[[sparse.csr_matrix], object]] = {
        "approx-chol": approx_chol.factorize,
        "approx-chol, split in 2": partial(
            approx_chol.factorize, config=approx_chol.Config(split=2)
        ),
    }
    if name == "weighted hubs":
        return peers
    sweeps = {
        "presmoother": ("gauss_seidel", {"sweep": "forward"}),
        "postsmoother": ("gauss_seidel", {"sweep": "backward"}),
    }
    solvers = {
        "classical": pyamg.ruge_stuben_solver,
        "classical, one sweep": partial(pyamg.ruge_stuben_solver, **sweeps),
        "aggregation": pyamg.smoothed_aggregation_solver,
        "aggregation, one sweep": partial(pyamg.smoothed_aggregation_solver, **sweeps),
    }
    for setting, solver in solvers.items():
        peers[f"PyAMG, {setting}"] = partial(lambda make, a: make(a).aspreconditioner(), solver)
    return peers


def _with_cg(system: System, make: Callable[[sparse.csr_matrix], object]) -> Floats:
    return np.asarray(cg(system.matrix, system.b, rtol=TOL, maxiter=150, M=make(system.matrix))[0])


def peers_row(n: int = 300_000) -> None:
    for name, system in _systems("L x = b with set-up", n):
        finishers = []
        for peer, make in _peers(name).items():
            work = partial(_with_cg, system, make)
            with warnings.catch_warnings(action="ignore"):
                seconds, x = timed(work)
            print_time(peer, seconds, f"true residual {system.residual(x):.1e}")
            if system.residual(x) <= 2 * TOL:
                finishers.append((seconds, peer, work))
        own = partial(_solve, system.weights, system.b)
        best = sorted(finishers)[:1]
        times = race([own, *(work for *_, work in best)], rounds=3)
        print_time("Fiedler", times[0], system.describe(own()))
        for seconds, peer, _ in best:
            print_figure(f"{peer} / Fiedler", min(seconds, times[1]) / times[0], Goal(1.5, 4))


def choice_row(n: int = 100_000) -> None:
    """A preconditioner gets 60 seconds, since a factor of a network can take hours."""
    for _, system in _systems("Each preconditioner, with set-up", n):
        times = {}
        for preconditioner in ("auto", "diagonal", "multigrid", "approximate-cholesky", "cholesky"):
            run = _run_afresh(system.weights, preconditioner, limit=60)
            if run is not None:
                times[preconditioner] = run.seconds
                print_time(preconditioner, run.seconds, run.accuracy)
        ratio = times.pop("auto") / min(times.values())
        print_figure("auto / the best", ratio, Goal(1.3, at_most=True))


@dataclass(frozen=True)
class Run:
    seconds: float
    accuracy: str
    bytes_an_entry: float  # the peak beyond the weights and b, for each nonzero of L


def _run_afresh(
    weights: sparse.csr_matrix, preconditioner: str = "auto", threads: int = 1, limit: float = 600
) -> Run | None:
    """None if the preconditioner does not apply, does not converge, or takes too long."""
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(path := Path(folder, "weights.npz"), weights, compressed=False)
        command = [sys.executable, "-m", __name__, str(path), preconditioner]
        try:
            output = subprocess.check_output(
                command, env=os.environ | thread_limits(threads), timeout=limit
            )
        except subprocess.TimeoutExpired:
            return None
    return Run(*json.loads(output)) if output else None


def _measure(path: str, preconditioner: str) -> None:
    weights = sparse.load_npz(path)
    b = _right_side(weights.shape[0])
    before = peak_megabytes()
    work = partial(_solve, weights, b, preconditioner)
    try:
        with warnings.catch_warnings(action="ignore"):
            seconds, found = timed(work)
    except ValueError:
        return
    added = (peak_megabytes() - before) * 1e6 / (weights.nnz + len(b))
    if found.converged:
        best = min(seconds, *race([work], rounds=3)) if seconds < 8 else seconds
        print(json.dumps([best, _system(weights).describe(found), added]))


def _print_runs(runs: dict[str, Run | None], goal: Goal) -> None:
    """The ratio is that of the first to the second."""
    times = []
    for name, run in runs.items():
        if run is None:
            raise RuntimeError(f"the solve with {name} did not converge")
        print_time(name, run.seconds, run.accuracy)
        print_figure("    for each nonzero", run.bytes_an_entry, Goal(300, 100, at_most=True), "B")
        times.append(run.seconds)
    print_figure("ratio of the times", times[0] / times[1], goal)


def growth_row(n: int = MILLION) -> None:
    for name, make in GRAPHS.items():
        print_title(f"Ten times the nodes, L x = b with set-up: {name}")
        graphs = [make(n), make(n // 10)]
        runs = {f"{weights.shape[0]:,} nodes": _run_afresh(weights) for weights in graphs}
        _print_runs(runs, Goal(15, 11, at_most=True))


def threads_row(n: int = MILLION) -> None:
    for name, make in GRAPHS.items():
        weights = make(n)
        print_title(f"Two threads, L x = b with set-up: {name}, {weights.shape[0]:,} nodes")
        runs = {"one thread": _run_afresh(weights), "two threads": _run_afresh(weights, threads=2)}
        _print_runs(runs, Goal(1.4, 1.8))


if __name__ == "__main__":
    _measure(*sys.argv[1:])
