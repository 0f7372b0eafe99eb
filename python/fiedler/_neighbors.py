"""Nearest neighbours, and the graph that joins them."""

from dataclasses import dataclass

import numpy as np

from . import _convert, _core
from ._convert import Floats, Integers, MatrixLike
from ._runtime import warn
from ._sparse_graph import SparseGraph


@dataclass(frozen=True, eq=False)
class Neighbors:
    """The result of `nearest_neighbors`.

    Attributes
    ----------
    indices : ndarray of int64, shape (m, neighbors)
        Rows of the points, by rising distance. Of equally distant ones the lower row comes first.
    distances : ndarray, shape (m, neighbors)
        By the metric that was asked for.
    method : str
        The search that ran.
    recall : float
        The share of the true neighbours that are listed: 1 for an exact search, and else measured
        on a sample.
    """

    indices: Integers
    distances: Floats
    method: str
    recall: float = 1.0


def nearest_neighbors(
    points: MatrixLike,
    neighbors: int = 10,
    queries: "MatrixLike | None" = None,
    *,
    approximate: bool = False,
    seed: int = 0,
    method: str = "auto",
    metric: str = "euclidean",
    recall: float = 0.95,
) -> Neighbors:
    """List the nearest points to each point, or to each query.

    Parameters
    ----------
    points : array_like or sparse matrix, shape (n, d) or (n,)
        One point in each row. Single precision is read in place.
    neighbors : int, default 10
        From 1 to n - 1, or to n with `queries`.
    queries : array_like or sparse matrix, shape (m, d) or (m,), optional
        Without them, each point lists the others: its copies too, but never itself.
    approximate : bool, default False
        Lets ``"auto"`` take ``"cells"`` where that is faster.
    seed : int, default 0
        Of ``"cells"`` and ``"hnsw"``.
    method : {"auto", "tree", "blocks", "cuda", "sparse", "cells", "hnsw"}
        A k-d tree, matrix products, the card of `set_device` and the search among sparse rows
        are exact. The last two may miss a few.
    metric : {"euclidean", "cosine"}
        The cosine distance is 1 less the cosine of the angle. It takes no row of zeros.
    recall : float, default 0.95
        ``"cells"`` works on until it lists this share of the true neighbours.

    Returns
    -------
    Neighbors

    Examples
    --------
    >>> fiedler.nearest_neighbors([0.0, 1.0, 1.0, 5.0], 1).indices.ravel()
    array([1, 2, 1, 1])
    """
    fields = _core.nearest_neighbors(
        _convert.points(points, "points"),
        _convert.optional(_convert.points, queries, "queries"),
        _convert.integer(neighbors, "neighbors"),
        _convert.flag(approximate, "approximate"),
        _convert.integer(seed, "seed", np.uint64),
        _convert.text(method, "method"),
        _convert.text(metric, "metric"),
        _convert.real(recall, "recall"),
    )
    return Neighbors(**fields)


def knn_graph(
    points: MatrixLike,
    neighbors: int = 10,
    sigma: float | None = None,
    *,
    approximate: bool = False,
    seed: int = 0,
    metric: str = "euclidean",
    recall: float = 0.95,
    weights: str = "auto",
) -> SparseGraph:
    """Join two points if either is among the other's `nearest_neighbors`.

    Parameters
    ----------
    points : array_like or sparse matrix, shape (n, d) or (n,)
        One node for each row.
    neighbors : int, default 10
        From 1 to n - 1.
    sigma : float, optional
        The weights are ``exp(-r**2 / sigma**2)``, or 1 without it.
    approximate : bool, default False
        Allows a search that may miss a few neighbours, where that is faster.
    seed : int, default 0
        Of the approximate search.
    metric : {"euclidean", "cosine"}
        Of the search, and of the distance r.
    recall : float, default 0.95
        The share of the true neighbours that an approximate search must find.
    weights : {"auto", "self-tuning"}
        ``"auto"`` goes by `sigma`. ``"self-tuning"`` is ``exp(-4 r**2 / s**2) + 1e-8``, where s is
        the lesser of the two points' distances to their last neighbours. It is halved where only
        one lists the other.

    Returns
    -------
    SparseGraph

    Warns
    -----
    FiedlerWarning
        If weights underflow. Their edges are left out.

    Examples
    --------
    >>> fiedler.knn_graph([0.0, 1.0, 3.0, 7.0], 1).degrees
    array([1., 2., 2., 1.])
    """
    native = _core.knn_graph(
        _convert.points(points, "points"),
        _convert.integer(neighbors, "neighbors"),
        _convert.optional(_convert.real, sigma, "sigma"),
        _convert.flag(approximate, "approximate"),
        _convert.integer(seed, "seed", np.uint64),
        _convert.text(metric, "metric"),
        _convert.real(recall, "recall"),
        _convert.text(weights, "weights"),
    )
    warn(native.warnings())
    return SparseGraph._from_native(native)
