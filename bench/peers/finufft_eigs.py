"""Eigenpairs of the normalized Laplacian by SciPy's eigsh on FINUFFT's sums, and their judge."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from ..search import fastest, remembered
from ..workloads import Cloud, Floats, Probe, probe
from .finufft_sum import FinufftSettings, FinufftSum, best_finufft, safe_settings

Pairs: TypeAlias = tuple[Floats, Floats]  # the values, ascending, and the vectors

REFERENCE_TOL = 1e-12


@dataclass(frozen=True)
class EigshSettings:
    sum_tol: float
    tol: float
    ncv: int

    def __str__(self) -> str:
        return f"eigsh with tol {self.tol:.0e}, ncv {self.ncv}"


def normalized_weights(sums: FinufftSum, n: int) -> Callable[[Floats], Floats]:
    """The product with D^-1/2 W D^-1/2."""
    scale = 1 / np.sqrt(sums.apply(np.ones(n)) - 1)

    def multiply(x: Floats) -> Floats:
        scaled = scale * x
        product: Floats = scale * (sums.apply(scaled) - scaled)
        return product

    return multiply


def smallest_pairs(
    multiply: Callable[[Floats], Floats], n: int, k: int, tol: float, ncv: int | None = None
) -> Pairs:
    """Of I - A, from the largest pairs of A."""
    operator = LinearOperator((n, n), multiply, dtype=float)
    start = np.random.default_rng(0).normal(size=n)
    values, vectors = eigsh(operator, k, which="LA", tol=tol, ncv=ncv, v0=start)
    return 1 - values[::-1], vectors[:, ::-1]


class Judge:
    """Measures eigenpairs with sums that are first checked against exact ones."""

    def __init__(self, cloud: Cloud, k: int) -> None:
        sampled, n = probe(cloud), len(cloud.points)
        sums = FinufftSum(cloud, safe_settings(cloud, REFERENCE_TOL))
        product = sums.apply(sampled.x)
        if sampled.error(product) > 10 * REFERENCE_TOL:
            raise RuntimeError("the reference sums are not accurate enough to judge by")
        # An eigenvector has to be right in the outermost rows too, which a sample would miss.
        self.probe = Probe(cloud, sampled.x, np.arange(n), product)
        self._multiply = normalized_weights(sums, n)
        self._values = smallest_pairs(self._multiply, n, k, REFERENCE_TOL)[0]

    def residual(self, pairs: Pairs, enough: float = np.inf) -> float:
        """The largest true residual over the largest value, or the first one above `enough`."""
        values, vectors = pairs
        worst = 0.0
        for value, vector in zip(values[::-1], vectors.T[::-1], strict=True):
            difference = (1 - value) * vector - self._multiply(vector)
            worst = max(worst, float(np.linalg.norm(difference) / values[-1]))
            if worst > enough:
                break
        return worst

    def value_error(self, pairs: Pairs) -> float:
        return float(np.abs(pairs[0] - self._values).max())


def finufft_eigs(cloud: Cloud, k: int, sums: FinufftSettings, solver: EigshSettings) -> Pairs:
    """From the points to the pairs. FFTW's measurements are made by the first call alone."""
    n = len(cloud.points)
    multiply = normalized_weights(FinufftSum(cloud, sums), n)
    return smallest_pairs(multiply, n, k, solver.tol, solver.ncv)


def _search(judge: Judge, k: int, tol: float) -> EigshSettings:
    """Finds the loosest sums that do, then the loosest stopping rule for each subspace size."""

    def prepare(solver: EigshSettings) -> Callable[[], Pairs]:
        sums = best_finufft(judge.probe, solver.sum_tol)
        return functools.partial(finufft_eigs, judge.probe.cloud, k, sums, solver)

    def meets(solver: EigshSettings) -> bool:
        return judge.residual(prepare(solver)(), enough=tol) <= tol

    tight = (EigshSettings(tol * factor, tol, 2 * k + 1) for factor in (10, 3, 1, 0.3, 0.1, 0.01))
    sum_tol = next(filter(meets, tight)).sum_tol
    candidates = []
    for ncv in (3 * k // 2, 2 * k + 1, 5 * k // 2):
        # eigsh's tol is relative to each eigenvalue of A, and most of these are small.
        ladder = (EigshSettings(sum_tol, tol * 10.0**power, ncv) for power in range(3, -2, -1))
        if found := next(filter(meets, ladder), None):
            candidates.append(found)
    return fastest(candidates, prepare)


def best_eigsh(judge: Judge, k: int, tol: float) -> tuple[FinufftSettings, EigshSettings]:
    """The fastest settings found whose true residuals keep `tol`."""
    purpose = f"{k} pairs by eigsh at {tol:.0e}"
    solver = remembered(EigshSettings, purpose, judge.probe.cloud, lambda: _search(judge, k, tol))
    return best_finufft(judge.probe, solver.sum_tol), solver
