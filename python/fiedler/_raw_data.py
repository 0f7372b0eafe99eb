"""The graph that the library picks for raw data, and what the tasks accept in place of a graph."""

from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from . import _convert, _core
from ._convert import MatrixLike
from ._graph import Graph, KernelGraph
from ._mesh import Mesh
from ._runtime import warn
from ._sparse_graph import SparseGraph

Data: TypeAlias = "Graph | Mesh | MatrixLike"


class _PickedGraph(SparseGraph):
    """The tasks work on its distinct points, so the graph of all is built only when it is used."""

    _picked: _core.AutoGraph

    @cached_property
    def _native(self) -> _core.SparseGraph:  # type: ignore[override]
        return self._picked.sparse()

    @property
    def n(self) -> int:
        return self._picked.n()


def auto_graph(
    points: MatrixLike,
    metric: str = "euclidean",
    seed: int = 0,
    *,
    standardize: bool = False,
    neighbors: int | None = None,
    components: int | None = None,
    recall: float | None = None,
) -> Graph:
    """Pick a graph for raw data.

    It joins near neighbours, with weights that follow the density. It is connected, and stray
    points are tied to their nearest others. A handful of points, and the colours of an image, get
    the fully connected kernel graph.

    Parameters
    ----------
    points : array_like, data frame or sparse matrix, shape (n, d) or (n,)
        One node for each row.
    metric : {"euclidean", "cosine"}
        Cosine suits counts of words and learned embeddings. It takes no row of zeros.
    seed : int, default 0
        Of the principal components and of the search, which may be approximate.
    standardize : bool, default False
        Give each column the variance 1 first. Set it if the columns have different units.
    neighbors : int, optional
        Of each point. Setting it rules out the kernel graph.
    components : int, optional
        The principal components to search on, or 0 for the columns as they are. By default there
        are 50 if d is above 64.
    recall : float, optional
        The share of the true neighbours that the search must find. By default it aims at 0.95,
        within a time that is linear in n.

    Returns
    -------
    SparseGraph or KernelGraph
        Its `choice` says what was picked, and why.

    Examples
    --------
    >>> roll = fiedler.generate("swiss-roll", 2000).points
    >>> fiedler.auto_graph(roll).choice
    'a graph of 30 nearest neighbours with self-tuning weights, which follow the density'
    """
    options = {
        "metric": _convert.text(metric, "metric"),
        "seed": _convert.integer(seed, "seed", np.uint64),
        "standardize": _convert.flag(standardize, "standardize"),
        "neighbors": _convert.optional(_convert.integer, neighbors, "neighbors"),
        "components": _convert.optional(_convert.integer, components, "components"),
        "recall": _convert.optional(_convert.real, recall, "recall"),
    }
    picked = _core.auto_graph(_convert.points(points, "points"), options)
    graph: Graph
    if (kernel := picked.kernel()) is None:
        graph = _PickedGraph.__new__(_PickedGraph)
        graph.recall = picked.recall()
    else:
        graph = KernelGraph.__new__(KernelGraph)
        graph._native = kernel
        graph._remake = partial(KernelGraph, picked.points())
        warn(graph.plan.warnings)
    graph._picked = picked
    graph._columns = names = _convert.column_names(points)
    graph.choice = picked.description()
    if scales := picked.uneven_scales():
        wide, narrow = (repr(names[j]) if names else j for j in scales[:2])
        graph.choice += (
            f"; column {wide} spreads {scales[2]:.3g} times as widely as column {narrow}, "
            "which standardize=True mends"
        )
    return graph


def is_networkx(data: object) -> bool:
    """Whether it is a NetworkX graph. The package need not be installed."""
    return any(kind.__module__.startswith("networkx.") for kind in type(data).__mro__)


def _networkx_graph(data: Any) -> SparseGraph:
    import networkx

    if data.is_directed():
        raise ValueError("the NetworkX graph is directed; pass graph.to_undirected()")
    if len(data) == 0:
        raise ValueError("the NetworkX graph has no nodes")
    graph = SparseGraph(networkx.to_scipy_sparse_array(data, dtype=np.float64))
    graph.nodes = tuple(map(str, data))
    return graph


def _weights_graph(matrix: Any) -> SparseGraph:
    try:
        return SparseGraph(matrix)
    except ValueError as error:
        raise ValueError(
            f"{error}. A square sparse matrix is read as weights; if its rows are points, pass "
            "fiedler.auto_graph(matrix)"
        ) from error


def as_graph(data: Data, metric: str, standardize: bool, seed: int) -> Graph | Mesh:
    """The graph that a task works on."""
    graph: Graph | Mesh
    shape: tuple[int, ...] = getattr(data, "shape", ())
    if isinstance(data, Graph | Mesh):
        graph = data
    elif is_networkx(data):
        graph = _networkx_graph(data)
    elif _convert.is_sparse(data) and len(shape) == 2 and shape[0] == shape[1]:
        graph = _weights_graph(data)
    elif data is None or isinstance(data, str | bytes | dict | set | int | float):
        raise _convert.refusal("graph", "a graph, or points as rows", data)
    else:
        return auto_graph(data, metric, seed, standardize=standardize)
    if _convert.text(metric, "metric") != "euclidean" or _convert.flag(standardize, "standardize"):
        raise ValueError("metric and standardize are for points, but a graph or a mesh was given")
    return graph


def is_tuned(data: Data) -> bool:
    """Whether the user made the graph, in which case a task runs its plain method by default."""
    return isinstance(data, Graph) and data.choice is None


def native_subject(graph: Graph | Mesh) -> _core.Graph | _core.AutoGraph | _core.Mesh:
    """What the extension's tasks take."""
    return graph._native if isinstance(graph, Mesh) or graph._picked is None else graph._picked
