"""Linear systems with a graph's Laplacian."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _convert, _core
from ._convert import Floats
from ._graph import Graph, convert_graph
from ._runtime import warn


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of `solve`.

    Attributes
    ----------
    x : ndarray
        With the shape of ``b``.
    iterations : int
        Of the column that needed the most.
    residual : float
        The largest ``|b - A x| / |b|`` of a column, from a product with `x`.
    converged : bool
        Whether each column of `x` keeps ``tol``, or did before it was rounded to doubles. Where
        the products' own rounding hides it, that residual may be larger, but not above 1e-6.
    method : str
        The solver that ran.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    """

    x: Floats
    iterations: int
    residual: float
    converged: bool
    method: str
    warnings: tuple[str, ...]


def solve(
    graph: Graph,
    b: ArrayLike,
    shift: float = 1.0,
    scale: float = 1.0,
    laplacian: str = "normalized",
    tol: float = 1e-8,
    *,
    method: str = "auto",
    max_iterations: int = 10_000,
) -> Solution:
    """Solve ``(shift I + scale L) x = b``, where L is a Laplacian of the graph.

    L's null vectors are split off, so a tiny shift costs no iterations. With a shift of 0, `x` has
    no part along them; if `b` has one there is no solution, and `x` solves for the rest of `b`.
    On a directed graph GMRES runs and nothing is split off, so with a shift of 0 `x` is one
    solution of many.

    Parameters
    ----------
    graph : Graph
        With n nodes.
    b : array_like, shape (n,) or (n, m)
        The right-hand sides.
    shift, scale : float, default 1.0
        Of any sign. One of them may be 0.
    laplacian : {"normalized", "combinatorial", "random-walk"}
        See `Graph.laplacian`.
    tol : float, default 1e-8
        On the relative residual of each column.
    method : {"auto", "cg", "minres", "gmres"}
        ``"auto"`` is GMRES for the random-walk form, conjugate gradients for a system that is
        surely definite, and else MINRES.
    max_iterations : int, default 10000
        The solver gives up after this many.

    Returns
    -------
    Solution

    Warns
    -----
    FiedlerWarning
        If a residual misses `tol`.

    Examples
    --------
    >>> pair = fiedler.KernelGraph([0.0, 1.0], sigma=1.0)
    >>> fiedler.solve(pair, [3.0, 0.0]).x.round(6)
    array([2., 1.])
    """
    array = _convert.floats(b, "b")
    fields = _core.solve(
        convert_graph(graph),
        _convert.columns(array, "b"),
        _convert.real(shift, "shift"),
        _convert.real(scale, "scale"),
        _convert.text(laplacian, "laplacian"),
        _convert.real(tol, "tol"),
        _convert.text(method, "method"),
        _convert.integer(max_iterations, "max_iterations"),
    )
    if array.ndim == 1:
        fields["x"] = fields["x"][:, 0]
    solution = Solution(**fields)
    warn(solution.warnings)
    return solution
