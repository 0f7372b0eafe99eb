"""Solves with the Laplacian, against SciPy's conjugate gradients on FINUFFT's fastest sums."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

import fiedler

from .contest import Contender, contest
from .peers.finufft_sum import FinufftSum, best_finufft
from .report import NO_GOAL, print_title
from .workloads import Cloud, Floats, probe


def solve_row(cloud: Cloud, scale: float, tol: float) -> None:
    print_title(f"(I + {scale:g} L) x = b with set-up: {cloud}, tolerance {tol:.0e}")
    n = len(cloud.points)
    b = probe(cloud).x
    exact = fiedler.KernelGraph(cloud.points, sigma=cloud.sigma, tol=1e-13)
    expected = fiedler.solve(exact, b, scale=scale, tol=1e-12).x

    def contender(name: str, solve: Callable[[], Floats], settings: object = "") -> Contender:
        error = float(np.linalg.norm(solve() - expected) / np.linalg.norm(expected))
        return Contender(name, solve, error, f"error of x {error:.1e}", settings)

    def fiedler_at(own_tol: float) -> Contender:
        def solve() -> Floats:
            graph = fiedler.KernelGraph(cloud.points, sigma=cloud.sigma, tol=own_tol)
            return fiedler.solve(graph, b, scale=scale, tol=own_tol).x

        return contender(f"Fiedler, tol {own_tol:.0e}", solve)

    settings = best_finufft(probe(cloud), tol)

    def peer() -> Floats:
        sums = FinufftSum(cloud, settings).apply
        scaling = (sums(np.ones(n)) - 1) ** -0.5

        def multiply(x: Floats) -> Floats:
            scaled = scaling * x
            return (1 + scale) * x - scale * scaling * (sums(scaled) - scaled)

        return np.asarray(cg(LinearOperator((n, n), multiply, dtype=float), b, rtol=tol)[0])

    contest(fiedler_at, tol, [(contender("FINUFFT with cg", peer, settings), NO_GOAL)], rounds=3)
