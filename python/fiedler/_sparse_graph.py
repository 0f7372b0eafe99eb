"""Graphs whose edges are listed."""

from typing import TYPE_CHECKING, Any, Self

from . import _convert, _core
from ._convert import MatrixLike
from ._graph import Graph
from ._runtime import warn

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class SparseGraph(Graph):
    """The graph with the given weights. It pickles.

    Parameters
    ----------
    weights : sparse matrix or array_like, shape (n, n)
        At least 0, and symmetric unless the graph is directed. Duplicate entries are summed, and
        the diagonal and stored zeros are dropped.
    directed : bool, default False
        ``weights[i, j]`` is then the arc from i to j, and degrees count the arcs that leave.

    Attributes
    ----------
    nodes : tuple of str or None
        The name of each node, if `read_graph` found names in the file.
    recall : float
        The measured share of the true neighbours that `knn_graph` found. It is 1 unless the search
        was approximate.

    Warns
    -----
    FiedlerWarning
        If weights are below 2.2e-308. Their edges are left out.

    Examples
    --------
    >>> path = fiedler.SparseGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]])
    >>> path.degrees
    array([2., 3., 1.])
    """

    _native: _core.SparseGraph
    nodes: tuple[str, ...] | None = None
    recall: float = 1.0

    def __init__(self, weights: MatrixLike, directed: bool = False) -> None:
        self._native = _core.sparse_graph(
            _convert.as_sparse(weights, "weights"), _convert.flag(directed, "directed")
        )
        warn(self._native.warnings())

    @classmethod
    def _from_native(cls, native: _core.SparseGraph) -> Self:
        graph = cls.__new__(cls)
        graph._native = native
        graph.recall = native.recall()
        return graph

    def __repr__(self) -> str:
        return f"SparseGraph(n={self.n}, edges={self.edges}, directed={self.directed})"

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            SparseGraph,
            (self.weights, self.directed),
            {"nodes": self.nodes, "recall": self.recall, "choice": self.choice},
        )

    @property
    def weights(self) -> "csr_array":
        """A copy of W, with sorted indices."""
        return _convert.to_scipy(self._native.weights())

    @property
    def directed(self) -> bool:
        """Whether the graph was declared directed."""
        return self._native.directed()

    @property
    def edges(self) -> int:
        """The number of edges, or of arcs."""
        return self._native.edges()
