"""The smallest eigenpairs of a graph's Laplacian."""

from dataclasses import dataclass

import numpy as np

from . import _convert, _core
from ._convert import Floats
from ._graph import Graph, convert_graph
from ._runtime import warn


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """The result of `eigs`.

    Attributes
    ----------
    values : ndarray, shape (k,)
        Ascending.
    vectors : ndarray, shape (n, k)
        Columns of length 1; orthogonal, or D-orthogonal for the random-walk form. In each, the
        first entry whose magnitude is within 0.1% of the largest is positive.
    residuals : ndarray, shape (k,)
        ``|L v - lambda v|``, from a product with the vectors returned.
    converged : bool
        Whether every residual keeps ``tol`` or is at rounding level.
    method : str
        The solver that ran.
    products : int
        The number of vectors multiplied.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    """

    values: Floats
    vectors: Floats
    residuals: Floats
    converged: bool
    method: str
    products: int
    warnings: tuple[str, ...]


def convert_options(
    laplacian: str,
    method: str,
    tol: float,
    seed: int,
    samples: int | None = None,
    rank: int | None = None,
) -> _core.EigsOptions:
    """The eigensolver's options as the extension takes them."""
    options = _core.EigsOptions(
        _convert.text(laplacian, "laplacian"),
        _convert.text(method, "method"),
        _convert.real(tol, "tol"),
        _convert.integer(seed, "seed", np.uint64),
    )
    if samples is not None:
        options.samples = _convert.integer(samples, "samples")
    if rank is not None:
        options.rank = _convert.integer(rank, "rank")
    return options


def eigs(
    graph: Graph,
    k: int,
    laplacian: str = "normalized",
    method: str = "auto",
    tol: float = 1e-8,
    seed: int = 0,
    *,
    max_products: int = 100_000,
    samples: int | None = None,
    rank: int | None = None,
) -> Eigenpairs:
    """Find the k smallest eigenpairs of a Laplacian, with every copy of a repeated value.

    Parameters
    ----------
    graph : Graph
        With n nodes.
    k : int
        From 1 to n.
    laplacian : {"normalized", "combinatorial", "random-walk"}
        See `Graph.laplacian`.
    method : {"auto", "lanczos", "dense", "nystrom", "nystrom-gaussian"}
        ``"auto"`` is dense for a small graph or a large k, and else restarted block Lanczos.
        The Nystrom methods do a fixed amount of work, so they keep only a loose `tol`; neither
        takes the combinatorial Laplacian.
    tol : float, default 1e-8
        Each residual is at most `tol` times the largest value returned.
    seed : int, default 0
        Of the starting vectors.
    max_products : int, default 100000
        The solver gives up after multiplying this many vectors.
    samples : int, optional
        From k to n: the nodes that ``"nystrom"`` samples, by default ``max(500, 10 k)``, or the
        vectors that ``"nystrom-gaussian"`` draws, by default ``max(50, 5 rank)``.
    rank : int, optional
        Of the inverse in ``"nystrom-gaussian"``; from k, the default, to `samples`.

    Returns
    -------
    Eigenpairs

    Warns
    -----
    FiedlerWarning
        If a residual misses `tol`.

    Examples
    --------
    >>> triangle = fiedler.KernelGraph([[1, 0, 0], [0, 1, 0], [0, 0, 1]], sigma=1.0)
    >>> fiedler.eigs(triangle, 3).values.round(6)
    array([0. , 1.5, 1.5])
    """
    options = convert_options(laplacian, method, tol, seed, samples, rank)
    options.max_products = _convert.integer(max_products, "max_products")
    pairs = Eigenpairs(**_core.eigs(convert_graph(graph), _convert.integer(k, "k"), options))
    warn(pairs.warnings)
    return pairs
