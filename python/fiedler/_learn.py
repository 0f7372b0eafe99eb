"""Spectral clustering and embedding."""

from dataclasses import dataclass

import numpy as np

from . import _convert, _core
from ._convert import Floats, Integers
from ._graph import Graph, convert_graph
from ._runtime import warn
from ._spectrum import convert_options


@dataclass(frozen=True, eq=False)
class Clustering:
    """The result of `cluster`.

    Attributes
    ----------
    labels : ndarray of int64, shape (n,)
        From 0, numbered in the order in which the clusters first appear.
    sizes : ndarray of int64
        The number of nodes in each cluster.
    inertia : float
        The k-means objective.
    values, residuals, converged, method, warnings
        Of the eigenpairs used, as in `Eigenpairs`.
    """

    labels: Integers
    sizes: Integers
    inertia: float
    values: Floats
    residuals: Floats
    converged: bool
    method: str
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Embedding:
    """The result of `embed`.

    Attributes
    ----------
    coordinates : ndarray, shape (n, dimensions)
        One row for each node.
    values, residuals, converged, method, warnings
        Of the eigenpair behind each column, as in `Eigenpairs`.
    """

    coordinates: Floats
    values: Floats
    residuals: Floats
    converged: bool
    method: str
    warnings: tuple[str, ...]


def cluster(
    graph: Graph,
    k: int,
    seed: int = 0,
    *,
    laplacian: str = "normalized",
    method: str = "auto",
    tol: float = 1e-8,
    restarts: int = 10,
    samples: int | None = None,
    rank: int | None = None,
) -> Clustering:
    """Split the nodes into k clusters (Ng, Jordan and Weiss, 2001).

    Runs k-means on the rows of the first k eigenvectors. With the normalized Laplacian, each row
    is first scaled to length 1.

    Parameters
    ----------
    graph : Graph
        With n nodes.
    k : int
        From 1 to n.
    seed : int, default 0
        Of the eigensolver and of k-means.
    laplacian, method, tol, samples, rank
        As in `eigs`.
    restarts : int, default 10
        Runs of k-means, of which the best is kept.

    Returns
    -------
    Clustering

    Warns
    -----
    FiedlerWarning
        If a residual misses `tol`, or there are fewer than k distinct points.

    Examples
    --------
    >>> fiedler.cluster(fiedler.KernelGraph([0.0, 0.1, 3.0, 3.1], sigma=1.0), 2).labels
    array([0, 0, 1, 1])
    """
    fields = _core.cluster(
        convert_graph(graph),
        _convert.integer(k, "k"),
        convert_options(laplacian, method, tol, seed, samples, rank),
        _convert.integer(restarts, "restarts", np.int32),
    )
    clustering = Clustering(**fields)
    warn(clustering.warnings)
    return clustering


def embed(
    graph: Graph,
    dimensions: int = 2,
    *,
    laplacian: str = "normalized",
    method: str = "auto",
    tol: float = 1e-8,
    seed: int = 0,
    samples: int | None = None,
    rank: int | None = None,
) -> Embedding:
    """Place the nodes by Laplacian eigenmaps (Belkin and Niyogi, 2003).

    The coordinates are the solutions of ``(D - W) u = lambda D u`` that follow the first, scaled
    so that ``u' D u = 1``. With the combinatorial Laplacian they are its eigenvectors of length 1.

    Parameters
    ----------
    graph : Graph
        With n nodes.
    dimensions : int, default 2
        From 1 to n - 1.
    laplacian, method, tol, seed, samples, rank
        As in `eigs`.

    Returns
    -------
    Embedding

    Warns
    -----
    FiedlerWarning
        If a residual misses `tol`.

    Examples
    --------
    >>> roll = fiedler.generate("swiss-roll", 2000).points
    >>> fiedler.embed(fiedler.KernelGraph(roll, sigma=3.0)).coordinates.shape
    (2000, 2)
    """
    fields = _core.embed(
        convert_graph(graph),
        _convert.integer(dimensions, "dimensions"),
        convert_options(laplacian, method, tol, seed, samples, rank),
    )
    embedding = Embedding(**fields)
    warn(embedding.warnings)
    return embedding
