"""scikit-learn's spectral embedding, which clustering and embedding share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _convert, _core
from .._convert import Floats, Integers
from .._graph import Graph
from .._runtime import warn
from .._sparse_graph import SparseGraph
from .._spectrum import convert_options
from ._affinities import symmetric
from ._base import choice, magnitude
from ._kernels import FastKernel


def solver_tolerance(eigen_solver: object, eigen_tol: object) -> float:
    """Check the eigensolver's parameters, and give the `tol` of `fiedler.eigs`."""
    choice(eigen_solver, "eigen_solver", [None, "arpack", "lobpcg", "amg"])
    if not isinstance(eigen_tol, str):
        return min(max(magnitude(eigen_tol, "eigen_tol"), 1e-14), 0.1)
    if eigen_tol != "auto":
        raise _convert.refusal("eigen_tol", "'auto' or a number", eigen_tol)
    return 1e-8


def kernel_eigenmap(
    points: Floats, kernel: FastKernel, columns: int, tol: float, sum_tol: float, seed: int
) -> tuple[Floats, str]:
    """The eigenmap of a kernel graph."""
    graph = kernel.graph(points, sum_tol)
    if graph.components > 1:
        warn([f"the graph has {graph.components} components; a smaller gamma links them"])
    return _eigenmap(graph, lambda rows: kernel.graph(points[rows], sum_tol), columns, tol, seed)


def matrix_eigenmap(affinities: Any, columns: int, tol: float, seed: int) -> tuple[Floats, str]:
    """The eigenmap of a stored affinity matrix."""
    graph = SparseGraph(symmetric(affinities))
    if graph.components > 1:
        warn([f"the graph is not fully connected: it has {graph.components} components"])
    return _eigenmap(
        graph, lambda rows: SparseGraph(graph.weights[rows][:, rows]), columns, tol, seed
    )


def _eigenmap(
    graph: Graph, restrict: Callable[[Integers], Graph], columns: int, tol: float, seed: int
) -> tuple[Floats, str]:
    """The first solutions of ``(D - W) u = lambda D u``, and the name of the solver that ran.

    Each has ``u' D u = 1``, and its entry of largest magnitude is positive.
    """
    coordinates = np.zeros((graph.n, columns), order="F")
    # scikit-learn spends no eigenvector on an isolated point, but leaves it at the origin.
    rows = np.flatnonzero(graph.degrees > 0)
    if len(rows) < columns:
        rows = np.arange(graph.n)
    elif len(rows) < graph.n:
        graph = restrict(rows)

    found = _core.eigenmap(graph._native, columns, convert_options("normalized", "auto", tol, seed))
    warn(found["warnings"])
    vectors = found["coordinates"]
    extremes = vectors[np.abs(vectors).argmax(axis=0), np.arange(columns)]
    coordinates[rows] = vectors * np.sign(extremes)
    return coordinates, found["method"]
