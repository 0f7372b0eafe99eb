"""Spectral clustering and embedding."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import _convert, _core
from ._convert import Floats, Integers, MatrixLike
from ._mesh import convert_boundary
from ._predictor import Fitted, embedding_model, label_model
from ._raw_data import Data, as_graph, is_tuned, native_subject
from ._runtime import warn
from ._sparse_graph import SparseGraph
from ._spectrum import convert_options


class ClusterCount(NamedTuple):
    """A number of clusters, and how well it fits.

    Attributes
    ----------
    k : int
        The number.
    score : float
        Higher is better.
    gap : float
        How many times as costly one more cluster is as these are.
    """

    k: int
    score: float
    gap: float


@dataclass(frozen=True, eq=False)
class Clustering(Fitted):
    """The result of `cluster`.

    Attributes
    ----------
    labels : ndarray of int64, shape (n,)
        From 0, numbered in the order in which the clusters first appear.
    sizes : ndarray of int64
        The number of nodes in each cluster.
    inertia : float
        The k-means objective, before any refinement.
    candidates : tuple of ClusterCount
        If k was found: that number and its runners-up, in order.
    refinement : {"none", "cut", "modularity", "mixture"}
        What placed the borders last.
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
    candidates: tuple[ClusterCount, ...] = ()
    refinement: str = "none"

    @property
    def k(self) -> int:
        """The number of clusters."""
        return len(self.sizes)

    def predict(self, points: MatrixLike) -> Integers:
        """The cluster of each new point, as in `Predictor.predict`."""
        return self._needed_model().predict(points)


@dataclass(frozen=True, eq=False)
class Embedding(Fitted):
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

    def transform(self, points: MatrixLike) -> Floats:
        """The coordinates of each new point, as in `Predictor.transform`."""
        return self._needed_model().transform(points)


def cluster(
    graph: Data,
    k: int | None = None,
    seed: int = 0,
    *,
    laplacian: str = "normalized",
    method: str = "auto",
    tol: float = 1e-8,
    restarts: int = 10,
    samples: int | None = None,
    rank: int | None = None,
    metric: str = "euclidean",
    standardize: bool = False,
    refine: bool | None = None,
    boundary: str = "neumann",
) -> Clustering:
    """Split points or nodes into clusters.

    Runs k-means on the rows of the first k eigenvectors (Ng, Jordan and Weiss, 2001). With the
    normalized Laplacian, each row is first scaled to length 1. The clusters may then be refined.
    On a mesh, k-means weighs each vertex by its mass.

    Parameters
    ----------
    graph : Graph, Mesh, array_like, data frame, sparse matrix or NetworkX graph
        A graph with n nodes, or n points as rows, for which `auto_graph` picks one. A square
        sparse matrix holds weights.
    k : int, optional
        From 1 to n. Without it, the number is found.
    seed : int, default 0
        Of all random choices.
    laplacian, method, tol, samples, rank, boundary
        As in `eigs`.
    metric, standardize
        For points, as in `auto_graph`.
    restarts : int, default 10
        Runs of k-means, of which the best is kept.
    refine : bool, optional
        Whether to lower the cut of the spectral clusters, which needs a sparse graph. By default
        it is done unless both k and a graph of your own are given.

    Returns
    -------
    Clustering

    Warns
    -----
    FiedlerWarning
        If a residual misses `tol`, there are fewer than k distinct points, or no k stands out.

    Examples
    --------
    >>> fiedler.cluster(fiedler.KernelGraph([0.0, 0.1, 3.0, 3.1], sigma=1.0), 2).labels
    array([0, 0, 1, 1])
    >>> shapes = fiedler.cluster(fiedler.generate("shapes", 3000).points)
    >>> shapes.k, shapes.predict([[3.0, 9.2], [3.0, 7.0]])
    (6, array([0, 1]))
    """
    count = _convert.optional(_convert.integer, k, "k")
    solver = convert_options(laplacian, method, tol, seed, samples, rank)
    runs = _convert.integer(restarts, "restarts", np.int32)
    refines = _convert.optional(_convert.flag, refine, "refine")
    solver.set_boundary(convert_boundary(graph, boundary))
    used = as_graph(graph, metric, standardize, seed)
    is_plain = laplacian != "normalized" or method.startswith("nystrom") or samples or rank
    if refines is None and isinstance(used, SparseGraph) and not (is_tuned(graph) or is_plain):
        refines = True
    fields = _core.cluster(native_subject(used), count, solver, runs, refines)
    fields["candidates"] = tuple(ClusterCount(*entry) for entry in fields["candidates"])
    clustering = Clustering(**fields)._attach(used, label_model(used, fields["labels"]))
    warn(clustering.warnings)
    return clustering


def embed(
    graph: Data,
    dimensions: int = 2,
    *,
    laplacian: str = "normalized",
    method: str = "auto",
    tol: float = 1e-8,
    seed: int = 0,
    samples: int | None = None,
    rank: int | None = None,
    metric: str = "euclidean",
    standardize: bool = False,
    time: float | None = None,
    boundary: str = "neumann",
) -> Embedding:
    """Place points or nodes by Laplacian eigenmaps (Belkin and Niyogi, 2003).

    The coordinates are the solutions of ``(D - W) u = lambda D u`` that follow the first, scaled
    so that ``u' D u = 1``. With the combinatorial Laplacian they are its eigenvectors of length 1.
    On a mesh they are its eigenvectors, with ``u' M u = 1``.

    Parameters
    ----------
    graph : Graph, Mesh, array_like, data frame, sparse matrix or NetworkX graph
        A graph with n nodes, or n points as rows, for which `auto_graph` picks one. A square
        sparse matrix holds weights.
    dimensions : int, default 2
        From 1 to n - 1.
    time : float, optional
        Gives the diffusion map after this many steps of the random walk (Coifman and Lafon, 2006).
        It takes the density of the points out, and scales column j by ``|1 - values[j]|**time``.
        On a mesh that factor is ``exp(-time * values[j])``.
    laplacian, method, tol, seed, samples, rank, boundary
        As in `eigs`.
    metric, standardize
        For points, as in `auto_graph`.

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
    count = _convert.integer(dimensions, "dimensions")
    steps = _convert.optional(_convert.real, time, "time")
    solver = convert_options(laplacian, method, tol, seed, samples, rank)
    solver.set_boundary(convert_boundary(graph, boundary))
    used = as_graph(graph, metric, standardize, seed)
    fields = _core.embed(native_subject(used), count, steps, solver)
    model = embedding_model(used, fields["coordinates"], fields["values"])
    embedding = Embedding(**fields)._attach(used, model)
    warn(embedding.warnings)
    return embedding
