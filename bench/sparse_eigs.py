"""Eigenpairs of sparse matrices: each of Fiedler's methods, and the peers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

import fiedler

from . import sparse_peers as peers
from . import sparse_workloads as workloads
from .isolated import Answer, Run, Solver, run_isolated
from .report import Goal, print_figure, print_time, print_title

TOL = 1e-8
METHODS = ("shift-invert", "chebyshev", "hierarchical", "lobpcg", "lanczos")

# Solvers that are only listed are stopped once they have taken this many times as long as `auto`:
# the peers, and Fiedler's other methods.
PATIENCE = 4
RIVAL_PATIENCE = 3
HOUR = 3600


@dataclass(frozen=True)
class Peer:
    name: str
    solver: Solver
    goal: Goal


def _own(matrix: sparse.csr_matrix, k: int, method: str) -> Answer:
    pairs = fiedler.eigs(matrix, k, method=method, tol=TOL)
    return pairs.values, pairs.vectors, f"{pairs.method}: {pairs.detail}".rstrip(": ")


class Row:
    """Runs solvers on one matrix, and prints each beside Fiedler's `auto`."""

    def __init__(self, title: str, matrix: sparse.csr_matrix, k: int, rounds: int) -> None:
        print_title(f"{k} eigenpairs with set-up: {title}, {matrix.shape[0]:,} rows, {TOL:.0e}")
        self.matrix, self.k, self.rounds = matrix, k, rounds
        auto = self._shortest(partial(_own, method="auto"), HOUR, HOUR)
        if auto is None:
            raise RuntimeError("the method 'auto' did not end")
        self.auto = auto
        self._print("Fiedler, auto", auto)

    def _better(self, solver: Solver, run: Run) -> Run:
        """The shorter of this run and a new one."""
        return run_isolated(solver, self.matrix, self.k, run.seconds) or run

    def _shortest(self, solver: Solver, limit: float, repeat_below: float) -> Run | None:
        """A long run evens out noise by itself, so it is not repeated."""
        best = run_isolated(solver, self.matrix, self.k, limit)
        for _ in range(self.rounds - 1):
            if best is not None and best.seconds < repeat_below:
                best = self._better(solver, best)
        return best

    def _print(self, name: str, run: Run | None, limit: float = HOUR) -> None:
        if run is None:
            print(f"  {name:<34}stopped after {limit:.1f} s", flush=True)
            return
        difference = np.abs(run.values - self.auto.values).max() / self.auto.values[-1]
        accuracy = f"true residual {run.residual:.1e}, values differ by {difference:.0e}"
        print_time(name, run.seconds, f"{accuracy}, {run.peak_megabytes:,.0f} MB", run.settings)

    def enter(self, name: str, solver: Solver, limit: float) -> Run | None:
        run = self._shortest(solver, limit, 1.5 * self.auto.seconds)
        self._print(name, run, limit)
        return run

    def compare_methods(self, methods: Sequence[str], limit: float) -> None:
        """Those that come close take as many turns as `auto`, since the machine's speed drifts."""
        runs = {"auto": self.auto}  # it stands if there is one round, or if the new run is stopped
        for method in ["auto", *methods] if self.rounds > 1 else methods:
            if run := run_isolated(partial(_own, method=method), self.matrix, self.k, limit):
                runs[method] = run
        close = [method for method, run in runs.items() if run.seconds < 2 * self.auto.seconds]
        for method in close * (self.rounds - 1):
            runs[method] = self._better(partial(_own, method=method), runs[method])
        for method in methods:
            self._print(f"Fiedler, {method}", runs.get(method), limit)
        kept = max(TOL, 2 * self.auto.residual)  # at high contrast, rounding sets the level
        best = min(run.seconds for run in runs.values() if run.residual <= kept)
        print_figure("auto / best method", runs["auto"].seconds / best, Goal(1.3, at_most=True))


def _row(
    title: str, build: Callable[[], sparse.csr_matrix], k: int, rivals: Sequence[Peer]
) -> None:
    row = Row(title, build(), k, rounds=3)
    for peer in rivals:
        if run := row.enter(peer.name, peer.solver, HOUR):
            print_figure("    ratio", run.seconds / row.auto.seconds, peer.goal)
    limit = PATIENCE * row.auto.seconds
    row.compare_methods(METHODS, RIVAL_PATIENCE * row.auto.seconds)
    # These two take an absolute tolerance, so they are told the answer's largest value.
    residual = TOL * row.auto.values[-1]
    for multigrid in (False, True):
        row.enter(
            "PRIMME with PyAMG" if multigrid else "PRIMME",
            partial(peers.primme_dynamic, residual=residual, multigrid=multigrid),
            limit,
        )
    row.enter("LOBPCG with PyAMG", partial(peers.lobpcg_amg, residual=residual), limit)


def _surface_row(title: str, build: Callable[[], sparse.csr_matrix], ordering: str) -> None:
    arpack = partial(
        peers.arpack_cholmod, tol=1e-6, basis=450, mode="simplicial", ordering=ordering
    )
    scipy = partial(peers.scipy_shift_invert, tol=1e-6, basis=450)
    rivals = [
        Peer("SciPy's shift-invert", scipy, Goal(6)),
        Peer("ARPACK with CHOLMOD", arpack, Goal(4, 10)),
    ]
    _row(title, build, 300, rivals)


def swiss_roll_row() -> None:
    _surface_row("Swiss roll", workloads.swiss_roll, "amd")


def hierarchical_row() -> None:
    """The other rows stop this method early. Here it runs to its end."""
    row = Row("Swiss roll", workloads.swiss_roll(), 300, rounds=1)
    arpack = partial(peers.arpack_cholmod, tol=1e-6, basis=450, mode="simplicial", ordering="amd")
    row.enter("ARPACK with CHOLMOD", arpack, HOUR)
    row.enter("Fiedler, hierarchical", partial(_own, method="hierarchical"), HOUR)


def bunny_row() -> None:
    _surface_row("bunny", workloads.bunny, "metis")


def cube_row() -> None:
    arpack = partial(peers.arpack_cholmod, tol=1e-6, basis=101, mode="supernodal", ordering="metis")
    _row("cube", workloads.cube, 50, [Peer("ARPACK with CHOLMOD", arpack, Goal(3, 10))])


def cloud_row() -> None:
    arpack = partial(peers.arpack_plain, tol=3e-8, basis=101)
    _row("10-D cloud", workloads.cloud, 50, [Peer("ARPACK without a shift", arpack, Goal(4, 10))])


def contrast_row() -> None:
    row = Row("3-D diffusion with contrast 1e6", workloads.contrast(100), 100, rounds=1)
    print_figure("    peak", row.auto.peak_megabytes, Goal(8000, at_most=True), "MB")
    # Each run takes minutes, so the method that `auto` took does not run again.
    others = [m for m in ("hierarchical", "shift-invert") if not row.auto.settings.startswith(m)]
    row.compare_methods(others, HOUR)


def contrast_products_row() -> None:
    print_title("100 eigenpairs by products alone: 3-D diffusion with contrast 1e6")
    matrix, limit = workloads.contrast(100), 600
    for method in ("chebyshev", "lanczos"):
        run = run_isolated(partial(_own, method=method), matrix, 100, limit)
        outcome = f"{run.seconds:.0f} s, residual {run.residual:.1e}" if run else None
        print(f"  {method:<34}{outcome or f'stopped after {limit} s'}", flush=True)
