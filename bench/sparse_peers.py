"""Other eigensolvers for the smallest pairs of a positive definite matrix, set-up included.

The rows give them the fastest settings that were found to keep the true residual, and print that
residual, so a setting that has gone stale shows.
"""

import warnings

import numpy as np
import primme
import pyamg
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, eigsh, lobpcg
from sksparse.cholmod import cholesky

from .isolated import Answer
from .workloads import Floats


def _start(*shape: int) -> Floats:
    return np.random.default_rng(0).normal(size=shape)


def _reordered(matrix: sparse.csr_matrix) -> tuple[sparse.csr_matrix, NDArray[np.intp]]:
    """The matrix in an order that makes products faster, and the way back."""
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    return matrix[order][:, order], np.argsort(order)


def scipy_shift_invert(matrix: sparse.csr_matrix, k: int, tol: float, basis: int) -> Answer:
    start = _start(matrix.shape[0])
    values, vectors = eigsh(matrix.tocsc(), k, sigma=0, tol=tol, ncv=basis, v0=start)
    return values, vectors, f"SuperLU, tol {tol:g}, ncv {basis}"


def arpack_cholmod(
    matrix: sparse.csr_matrix, k: int, tol: float, basis: int, mode: str, ordering: str
) -> Answer:
    factor = cholesky(matrix.tocsc(), mode=mode, ordering_method=ordering)
    inverse = LinearOperator(matrix.shape, factor, dtype=float)
    start = _start(matrix.shape[0])
    values, vectors = eigsh(matrix, k, sigma=0, OPinv=inverse, tol=tol, ncv=basis, v0=start)
    return values, vectors, f"{mode}, {ordering}, tol {tol:g}, ncv {basis}"


def arpack_plain(matrix: sparse.csr_matrix, k: int, tol: float, basis: int) -> Answer:
    ordered, back = _reordered(matrix)
    values, vectors = eigsh(ordered, k, which="SA", tol=tol, ncv=basis, v0=_start(len(back)))
    return values, vectors[back], f"reordered, tol {tol:g}, ncv {basis}"


def primme_dynamic(matrix: sparse.csr_matrix, k: int, residual: float, multigrid: bool) -> Answer:
    ordered, back = _reordered(matrix)
    cycle = pyamg.smoothed_aggregation_solver(ordered).aspreconditioner() if multigrid else None
    norm = float(abs(ordered).sum(axis=1).max())
    values, vectors = primme.eigsh(
        ordered, k, which="SA", tol=residual / norm, aNorm=norm, OPinv=cycle
    )
    return values, vectors[back], f"its dynamic method, {'with' if multigrid else 'without'} PyAMG"


def lobpcg_amg(matrix: sparse.csr_matrix, k: int, residual: float) -> Answer:
    ordered, back = _reordered(matrix)
    cycle = pyamg.smoothed_aggregation_solver(ordered).aspreconditioner()
    with warnings.catch_warnings(action="ignore"):  # the row shows a missed residual
        values, vectors = lobpcg(
            ordered, _start(len(back), k), M=cycle, tol=residual, largest=False, maxiter=2000
        )
    return values, vectors[back], "smoothed aggregation"
