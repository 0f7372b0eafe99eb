"""Graphs and matrices, read from files."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING

from . import _convert, _core
from ._data import read_options
from ._runtime import warn
from ._sparse_graph import SparseGraph

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def read_graph(
    path: str | PathLike[str],
    directed: bool | None = None,
    *,
    symmetrize: bool = False,
    sum_repeats: bool = False,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_lines: int = 0,
    comments: str | None = None,
) -> SparseGraph:
    """Read an edge list, a METIS file, or a square matrix of weights as `read_matrix` does.

    Parameters
    ----------
    path : str or path-like
        The format is found from the content.
    directed : bool, optional
        By default, what the file says. In an undirected graph, an edge that is listed in one
        direction or in both counts once.
    symmetrize : bool, default False
        Ignore directions. Of two opposite arcs the heavier counts.
    sum_repeats : bool, default False
        Let every line of an edge list add its weight to its edge.
    columns : list of str or int, optional
        The source, the target and, if there is one, the weight: by name, or by number from 1.
    header, delimiter, decimal, skip_lines : optional
        Override what is found from a table's content, as the command's flags do.
    comments : str, optional
        Lines that start with it are comments, and no others; with ``""`` none are.

    Returns
    -------
    SparseGraph
        Without self-loops. Its `nodes` are the names in the file. Those of an edge list ascend: by
        value if all are whole numbers, and else as `sorted` has them.

    Raises
    ------
    ValueError
        If the file is missing, broken or ambiguous. The message names the command's flags, which
        are the keywords here.

    Warns
    -----
    FiedlerWarning
        For all that was passed over or guessed.
    """
    options = read_options("graph", columns, header, delimiter, decimal, skip_lines, comments)
    if directed is not None:
        options.directed = _convert.flag(directed, "directed")
    options.symmetrize = _convert.flag(symmetrize, "symmetrize")
    options.sum_repeats = _convert.flag(sum_repeats, "sum_repeats")
    weights, is_directed, nodes, messages = _core.read_graph(path, options)
    warn(messages)
    graph = SparseGraph._from_native(_core.sparse_graph(weights, is_directed))
    warn(graph._native.warnings())
    graph.nodes = nodes or None
    return graph


def read_matrix(
    path: str | PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_lines: int = 0,
    comments: str | None = None,
) -> "csr_array":
    """Read a Matrix Market file, SciPy's sparse NPZ, or a dense table or NPY array.

    Parameters
    ----------
    path : str or path-like
        The format is found from the content. A METIS file, or an edge list that says it is one,
        gives its weights with their diagonal, in the order of `read_graph`.
    columns, header, delimiter, decimal, skip_lines : optional
        Override what is found from a table's content, as the command's flags do.
    comments : str, optional
        Lines that start with it are comments, and no others; with ``""`` none are.

    Returns
    -------
    scipy.sparse.csr_array of float64
        Of any shape, with symmetric storage mirrored and repeated entries added up.

    Raises
    ------
    ValueError
        If the file is missing or broken.

    Warns
    -----
    FiedlerWarning
        For all that was passed over or guessed.
    """
    from scipy import sparse

    options = read_options("matrix", columns, header, delimiter, decimal, skip_lines, comments)
    arrays, shape, messages = _core.read_matrix(path, options)
    warn(messages)
    return sparse.csr_array(arrays, shape=shape)
