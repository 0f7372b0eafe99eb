"""Linear systems with a graph's Laplacian, or with a sparse symmetric matrix."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _convert, _core
from ._convert import Floats, MatrixLike
from ._graph import Graph, check_no_laplacian
from ._mesh import Mesh, convert_boundary, convert_subject
from ._pickling import Remade
from ._runtime import warn

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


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
    preconditioner : str
        The last one that ran.
    """

    x: Floats
    iterations: int
    residual: float
    converged: bool
    method: str
    warnings: tuple[str, ...]
    preconditioner: str = ""


def _convert_shift(shift: Any, default: float) -> float | Floats:
    if shift is None:
        return default
    if isinstance(shift, str | bytes) or not hasattr(shift, "__len__"):
        return _convert.real(shift, "shift")
    array = _convert.floats(shift, "shift")
    if array.ndim != 1:
        raise ValueError(f"shift must be a number or have one axis, but has shape {array.shape}")
    return array[:, np.newaxis].copy()


def _convert_system(
    graph: "Graph | Mesh | MatrixLike",
    shift: "ArrayLike | None",
    scale: float,
    laplacian: str,
    tol: float,
    method: str,
    max_iterations: int,
    preconditioner: str,
) -> tuple[_core.Graph | _core.Mesh | _core.Sparse, dict[str, Any]]:
    subject = convert_subject(graph)
    check_no_laplacian(subject, laplacian)
    return subject, {
        "shift": _convert_shift(shift, 0.0 if isinstance(subject, _core.Sparse) else 1.0),
        "scale": _convert.real(scale, "scale"),
        "laplacian": _convert.text(laplacian, "laplacian"),
        "tol": _convert.real(tol, "tol"),
        "method": _convert.text(method, "method"),
        "max_iterations": _convert.integer(max_iterations, "max_iterations"),
        "preconditioner": _convert.text(preconditioner, "preconditioner"),
    }


def _solution(fields: dict[str, Any], b: Floats) -> Solution:
    return Solution(**fields | {"x": fields["x"][:, 0] if b.ndim == 1 else fields["x"]})


def solve(
    graph: "Graph | Mesh | MatrixLike",
    b: ArrayLike,
    shift: "ArrayLike | None" = None,
    scale: float = 1.0,
    laplacian: str = "normalized",
    tol: float = 1e-8,
    *,
    method: str = "auto",
    max_iterations: int = 10_000,
    preconditioner: str = "auto",
    boundary: str = "neumann",
) -> Solution:
    """Solve ``(shift I + scale L) x = b``, where L is a graph's Laplacian or a matrix.

    For a matrix A the shift is 0 by default, so ``solve(A, b)`` solves ``A x = b``.
    For a mesh L is ``M^-1 K``, so `b` and `x` both hold values at the vertices.

    L's null vectors are split off, so a tiny shift costs no iterations. With a shift of 0, `x` has
    no part along them; if `b` has one there is no solution, and `x` solves for the rest of `b`.
    On a directed graph GMRES runs and nothing is split off, so with a shift of 0 `x` is one
    solution of many.

    Parameters
    ----------
    graph : Graph, Mesh, sparse matrix or array_like
        A graph with n nodes, or a symmetric matrix of shape (n, n) with no negative eigenvalue.
        A component whose rows all sum to 0 has a null vector, as a graph's does.
    b : array_like, shape (n,) or (n, m)
        The right-hand sides.
    shift : float or array_like, shape (n,), optional
        Of any sign: one for all nodes, or one for each. By default 1, but 0 for a matrix.
    scale : float, default 1.0
        Of any sign. It may be 0 if the shift is not.
    laplacian : {"normalized", "combinatorial", "random-walk"}
        See `Graph.laplacian`. A matrix has none.
    tol : float, default 1e-8
        On the relative residual of each column.
    method : {"auto", "cg", "minres", "gmres"}
        ``"auto"`` is GMRES for the random-walk form, conjugate gradients for a system that is
        surely definite, and else MINRES. The last two also take an indefinite matrix.
    max_iterations : int, default 10000
        The solver gives up after this many.
    preconditioner : {"auto", "diagonal", "two-level", "multigrid", "approximate-cholesky", \
"cholesky"}
        ``"auto"`` takes the one that is expected to be fastest, and changes it if it disappoints.
        The last three need an undirected sparse graph, a mesh or a matrix.
    boundary : {"neumann", "dirichlet"}
        Of a mesh: nothing flows across it, or values are 0 on it.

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
    >>> fiedler.solve([[2, -1], [-1, 2]], [3.0, 0.0]).x.round(6)
    array([2., 1.])
    """
    array = _convert.floats(b, "b")
    subject, options = _convert_system(
        graph, shift, scale, laplacian, tol, method, max_iterations, preconditioner
    )
    options["boundary"] = convert_boundary(graph, boundary)
    solution = _solution(_core.solve(subject, _convert.columns(array, "b"), options), array)
    warn(solution.warnings)
    return solution


class Solver(Remade):
    """A linear system whose preconditioner is set up once, for many right-hand sides.

    It takes the arguments of `solve`, without `b`. It pickles, and is set up again when loaded.

    Examples
    --------
    >>> from scipy.sparse import csr_array
    >>> from scipy.sparse.linalg import cg
    >>> matrix = csr_array([[2.0, -1.0], [-1.0, 2.0]])
    >>> solver = fiedler.Solver(matrix)
    >>> solver.solve([3.0, 0.0]).x.round(6)
    array([2., 1.])
    >>> cg(matrix, [0.0, 3.0], M=solver.preconditioner)[0].round(6)
    array([1., 2.])
    """

    _native: _core.Solver

    def __init__(
        self,
        graph: "Graph | MatrixLike",
        shift: "ArrayLike | None" = None,
        scale: float = 1.0,
        laplacian: str = "normalized",
        tol: float = 1e-8,
        *,
        method: str = "auto",
        max_iterations: int = 10_000,
        preconditioner: str = "auto",
    ) -> None:
        subject, options = _convert_system(
            graph, shift, scale, laplacian, tol, method, max_iterations, preconditioner
        )
        if isinstance(subject, _core.Mesh):
            raise ValueError(
                "a Solver takes no mesh; give it the matrix shift * mesh.mass + mesh.stiffness, "
                "and mesh.mass @ b"
            )
        self._native = _core.solver(subject, options)
        if isinstance(subject, _core.Sparse):
            graph = _convert.to_scipy(subject)
        if isinstance(options["shift"], np.ndarray):
            options["shift"] = options["shift"][:, 0]
        self._symmetric = laplacian != "random-walk"
        self._remake = partial(Solver, graph, **options)

    def __repr__(self) -> str:
        return f"Solver(n={self.n}, preconditioner={self.preconditioner_name!r})"

    @property
    def n(self) -> int:
        """The number of unknowns."""
        return self._native.size()

    @property
    def preconditioner_name(self) -> str:
        """The name of the preconditioner that is set up."""
        return self._native.preconditioner()

    @property
    def preconditioner(self) -> "LinearOperator":
        """About the inverse of ``|shift| I + |scale| L``, for ``M`` in SciPy's solvers.

        It is 0 on the known null vectors of that matrix, and symmetric if L is.
        """
        from scipy.sparse.linalg import LinearOperator

        apply = self._precondition
        back = apply if self._symmetric else None
        return LinearOperator(
            (self.n, self.n), dtype=float, matvec=apply, matmat=apply, rmatvec=back, rmatmat=back
        )

    def _precondition(self, x: ArrayLike) -> Floats:
        return _convert.product(self._native, x)

    def solve(self, b: ArrayLike) -> Solution:
        """Solve for `b`, of shape (n,) or (n, m), as `fiedler.solve` does."""
        array = _convert.floats(b, "b")
        solution = _solution(self._native.solve(_convert.columns(array, "b")), array)
        warn(solution.warnings)
        return solution
