"""The hierarchy at its paper's accuracy, against Lanczos with solves by conjugate gradients."""

import time
from collections.abc import Callable, Iterable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh

import fiedler

from .report import Goal, print_figure, print_time, print_title
from .sparse_workloads import swiss_roll
from .workloads import Floats

K = 300
ACCURACY = 1e-5  # of each 1 / lambda

# Each contender runs at the first of its settings, from loose to tight, that reaches ACCURACY.
FIRST_ERRORS = (2e-4, 1e-4, 7e-5, 5e-5, 3e-5, 1e-5)
TOLERANCES = (0.2, 0.1, 0.01)


def by_algorithm_6(matrix: sparse.csr_matrix, error: float) -> Floats:
    return fiedler.decompose(matrix, [error, 4 * error]).eigs(K, level=1).values


def by_lanczos(matrix: sparse.csr_matrix, tol: float) -> Floats:
    """ARPACK on Fiedler's compiled conjugate gradients, for a matrix L + I.

    A last Rayleigh-Ritz step with the matrix lets the solves be far looser than ACCURACY.
    """
    graph = fiedler.SparseGraph(sparse.diags(matrix.diagonal()) - matrix)

    def solve(b: Floats) -> Floats:
        # `solve` takes no tol above 0.1. A constant, which it solves for exactly, loosens that.
        padding = np.sqrt(max((tol / 0.1) ** 2 - 1, 0) * np.mean(b**2))
        x = fiedler.solve(graph, b + padding, laplacian="combinatorial", tol=min(tol, 0.1)).x
        return np.asarray(x - padding)

    inverse = LinearOperator(matrix.shape, solve, dtype=float)
    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    vectors = eigsh(inverse, K, which="LA", v0=start, tol=0.1)[1]
    return np.asarray(linalg.eigvalsh(vectors.T @ (matrix @ vectors)))


def paper_row() -> None:
    matrix = swiss_roll()
    print_title(f"{K} eigenpairs with set-up: Swiss roll, each 1 / lambda to {ACCURACY:.0e}")
    exact = fiedler.eigs(matrix, K, method="shift-invert").values

    def enter(
        name: str,
        solver: Callable[[sparse.csr_matrix, float], Floats],
        knob: str,
        settings: Iterable[float],
    ) -> float:
        for setting in settings:
            start = time.perf_counter()
            values = solver(matrix, setting)
            seconds = time.perf_counter() - start
            error = np.abs(1 / values - 1 / exact).max()
            if error <= ACCURACY:
                print_time(name, seconds, f"error {error:.1e}", f"{knob} {setting:g}")
                return seconds
        raise RuntimeError(f"{name} does not reach {ACCURACY}")

    completion = enter("decompose and Algorithm 6", by_algorithm_6, "first error", FIRST_ERRORS)
    peer = enter("Lanczos with CG solves", by_lanczos, "tolerance of the solves", TOLERANCES)
    print_figure("Lanczos / Algorithm 6", peer / completion, Goal(3))
