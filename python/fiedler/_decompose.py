"""The multiresolution decomposition of a sparse matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _convert, _core
from ._convert import Floats, Integers, MatrixLike
from ._graph import Graph
from ._pickling import Remade
from ._runtime import warn
from ._solve import Solution
from ._spectrum import Eigenpairs

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class LevelFigures:
    """A row of Table 2 of Hou, Huang, Lam and Zhang (2019), for a level with the basis Psi.

    The norm and the condition numbers are Lanczos estimates, which err on the low side.

    Attributes
    ----------
    error : float
        The bound on ``|A^-1 - Theta|``; 0 on level 0.
    delta : float
        The largest condition factor of a patch, which bounds `norm`; 0 on level 0.
    size, nonzeros : int
        Of the stiffness matrix ``Psi' A Psi``.
    norm : float
        Its 2-norm.
    mass_nonzeros : int
        Of ``M = Psi' Psi``.
    mass_condition : float
        The condition number of M, at most ``1 + error * delta``.
    detail_condition : float
        The condition number of B, the part of the level before that this level leaves out. It is
        at most `error` times that level's `norm`.
    """

    error: float
    delta: float
    size: int
    nonzeros: int
    norm: float
    mass_nonzeros: int
    mass_condition: float
    detail_condition: float


@dataclass(frozen=True)
class CompletionStep:
    """The work of Algorithm 6 in one stage on one level: a row of the paper's Tables 4 to 6.

    Solves count vectors, and their iterations are summed over those.

    Attributes
    ----------
    level : int
    stage : {"dense", "refinement", "extension"}
    pairs_in, pairs_out : int
        The eigenpairs that it was given, and that it passed on.
    iterations : int
        Orthogonal iterations of a refinement, or block Lanczos steps of an extension.
    detail_solves, detail_iterations : int
        With B, the part of the level that the next one leaves out.
    solves, solve_iterations, longest_solve : int
        With the level's stiffness matrix.
    missed_solves : int
        Those that ended short of their tolerance.
    mass_solves, mass_iterations : int
        With the level's mass matrix, as their preconditioner.
    cycles : int
        Multigrid V-cycles, which replace the mass matrix where it preconditions poorly.
    """

    level: int
    stage: str
    pairs_in: int
    pairs_out: int
    iterations: int
    detail_solves: int
    detail_iterations: int
    solves: int
    solve_iterations: int
    longest_solve: int
    missed_solves: int
    mass_solves: int
    mass_iterations: int
    cycles: int


@dataclass(frozen=True, eq=False)
class LevelEigenpairs(Eigenpairs):
    """The `Eigenpairs` of `Decomposition.eigs`.

    Attributes
    ----------
    steps : tuple of CompletionStep
        The work of Algorithm 6, in order. It is empty for level 0.
    """

    steps: tuple[CompletionStep, ...] = ()


@dataclass(frozen=True, eq=False)
class CompressedModes:
    """The result of `Decomposition.modes`.

    Attributes
    ----------
    basis : ndarray, shape (n, m)
        The functions, as columns.
    values : ndarray, shape (m,)
        The eigenvalues of A on their span, ascending. Each bounds one of A's from above.
    """

    basis: Floats
    values: Floats


class Decomposition(Remade):
    """The result of `decompose`. Its methods are safe to call from several threads.

    Level 0 is the matrix A. Level l has a basis Psi with one column for each patch of rows, and
    compresses the inverse to ``Theta = Psi (Psi' A Psi)^-1 Psi'``.
    """

    _native: _core.Decomposition

    def __init__(self, native: _core.Decomposition) -> None:
        self._native = native

    def __repr__(self) -> str:
        return f"Decomposition(sizes={self.sizes}, errors={self.errors})"

    @property
    def sizes(self) -> list[int]:
        """The size of each level. ``sizes[0]`` is n, so a level is an index into this list."""
        return self._native.sizes()

    @property
    def errors(self) -> list[float]:
        """As given or chosen: ``|A^-1 - Theta| <= errors[level - 1]``."""
        return self._native.errors()

    @property
    def shift(self) -> float:
        """0, unless A is singular.

        The levels are then those of ``A + shift I``, where the shift is A's smallest positive
        eigenvalue. `eigs` and `solve` still answer for A.
        """
        return self._native.shift()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each was also issued as a `FiedlerWarning`."""
        return self._native.warnings()

    @cached_property
    def figures(self) -> tuple[LevelFigures, ...]:
        """One for each level. They are computed when first asked for."""
        return tuple(LevelFigures(*self._native.figures(level)) for level in range(len(self.sizes)))

    def table(self) -> str:
        """The `figures`, laid out as in the paper."""
        lines = ["level     error      size     nnz(A)       |A|     nnz(M)  cond(M)  cond(B)"]
        for level, row in enumerate(self.figures):
            error = f"{row.error:.3g}" if level else "-"
            line = f"{level:5}{error:>10}{row.size:10}{row.nonzeros:11}{row.norm:10.3g}"
            if level:
                line += f"{row.mass_nonzeros:11}{row.mass_condition:9.3g}"
                line += f"{row.detail_condition:9.3g}"
            lines.append(line)
        return "\n".join(lines)

    def partition(self, level: int = 1) -> Integers:
        """The patch of each row of A. Each patch is a union of patches of the level before.

        Parameters
        ----------
        level : int, default 1
            An index into `sizes`.
        """
        return self._native.partition(_convert.integer(level, "level"))

    def basis(self, level: int = 1) -> "csr_array":
        """Psi, of shape ``(n, sizes[level])``.

        Parameters
        ----------
        level : int, default 1
            An index into `sizes`.
        """
        return _convert.to_scipy(self._native.basis(_convert.integer(level, "level")))

    def stiffness(self, level: int = 1) -> "csr_array":
        """``Psi' A Psi``.

        Parameters
        ----------
        level : int, default 1
            An index into `sizes`.
        """
        return _convert.to_scipy(self._native.stiffness(_convert.integer(level, "level")))

    def mass(self, level: int = 1) -> "csr_array":
        """``Psi' Psi``.

        Parameters
        ----------
        level : int, default 1
            An index into `sizes`.
        """
        return _convert.to_scipy(self._native.mass(_convert.integer(level, "level")))

    def apply(self, x: ArrayLike, level: int = 1) -> Floats:
        """Compute ``Theta @ x``, the compressed inverse of a level.

        Parameters
        ----------
        x : array_like, shape (n,) or (n, m)
        level : int, default 1
            Level 0 applies the inverse itself.

        Returns
        -------
        ndarray
            Of the same shape as `x`.
        """
        array = _convert.floats(x, "x")
        result = self._native.apply(_convert.columns(array, "x"), _convert.integer(level, "level"))
        return result.reshape(array.shape)

    def solve(self, b: ArrayLike, tol: float = 1e-8, *, max_iterations: int = 10_000) -> Solution:
        """Solve ``A x = b`` by conjugate gradients, preconditioned by a multilevel cycle.

        If A is singular, `x` has no part along its null vectors; if `b` has one there is no
        solution, and `x` solves for the rest of `b`.

        Parameters
        ----------
        b : array_like, shape (n,) or (n, m)
            The right-hand sides.
        tol : float, default 1e-8
            On the relative residual of each column.
        max_iterations : int, default 10000
            The solver gives up after this many.

        Returns
        -------
        Solution

        Warns
        -----
        FiedlerWarning
            If a residual misses `tol`.
        """
        array = _convert.floats(b, "b")
        fields = self._native.solve(
            _convert.columns(array, "b"),
            _convert.real(tol, "tol"),
            _convert.integer(max_iterations, "max_iterations"),
        )
        solution = Solution(**fields | {"x": fields["x"].reshape(array.shape)})
        warn(solution.warnings)
        return solution

    def eigs(
        self,
        k: int,
        level: int = 0,
        tol: float | None = None,
        seed: int = 0,
        *,
        max_products: int = 100_000,
        alpha: float = 3,
        beta: float = 1,
        start: int | None = None,
    ) -> LevelEigenpairs:
        """Find the k smallest eigenpairs of A, or their cheap approximations from a level.

        Parameters
        ----------
        k : int
            From 1 to ``sizes[level]``.
        level : int, default 0
            0 gives pairs of A. Another level gives the pairs of its Theta, with the values
            inverted; each ``1 / value`` is then within that level's error of A's. Level 1 is the
            result of the paper's Algorithm 6.
        tol : float, optional
            On the residuals within the level, relative to the largest value. Without it, level 0
            takes 1e-8, and another level finds each ``1 / value`` to a tenth of its error.
        seed : int, default 0
            Of the random vectors.
        max_products : int, default 100000
            The refinement to `tol` gives up after preconditioning this many vectors.
        alpha, beta : float, default 3 and 1
            The thresholds of Algorithm 6, which serves the levels from 1 on. A level refines the
            pairs whose ``1 / value`` is above `alpha` times the coarser level's error, and extends
            them down to `beta` times its own. Both are positive, and ``alpha > 1 + beta``.
        start : int, optional
            The level that Algorithm 6 solves densely. By default, the first that is small enough.

        Returns
        -------
        LevelEigenpairs
            The residuals are always those on A, but ``converged`` speaks of the level.

        Warns
        -----
        FiedlerWarning
            If a residual misses `tol`.
        """
        fields = self._native.eigs(
            _convert.integer(k, "k"),
            _convert.integer(level, "level"),
            _convert.optional(_convert.real, tol, "tol"),
            _convert.integer(seed, "seed", np.uint64),
            _convert.integer(max_products, "max_products"),
            _convert.real(alpha, "alpha"),
            _convert.real(beta, "beta"),
            _convert.optional(_convert.integer, start, "start"),
        )
        fields["steps"] = tuple(CompletionStep(**step) for step in fields["steps"])
        pairs = LevelEigenpairs(**fields)
        warn(pairs.warnings)
        return pairs

    def modes(self, dual: ArrayLike, *, passes: int = 1) -> CompressedModes:
        """Find local functions that nearly span the lowest eigenvectors.

        These are the compressed eigenmodes of the paper's Appendix A: the functions of least energy
        with ``Psi' Phi = I``, which are ``Psi = A^-1 Phi (Phi' A^-1 Phi)^-1``. Unlike `basis` they
        are exact, and so dense. If A is singular, they are those of ``A + shift I``.

        Parameters
        ----------
        dual : array_like, shape (n, m) or (n,)
            The dual basis Phi, with independent columns. Or an integer for each row, such as
            `partition` gives: Phi then holds the patches' indicators, scaled to length 1, in the
            order of those integers.
        passes : int, default 1
            Each further pass takes the last Psi for Phi, which gives better values and wider
            functions.

        Returns
        -------
        CompressedModes
        """
        array = _convert.floats(dual, "dual")
        if array.ndim == 1:
            if not np.issubdtype(np.asarray(dual).dtype, np.integer):
                raise _convert.refusal("dual", "a matrix, or an integer for each row", dual)
            indicators = np.equal.outer(dual, np.unique(dual))
            array = indicators / np.sqrt(indicators.sum(axis=0))
        return CompressedModes(
            *self._native.modes(_convert.columns(array, "dual"), _convert.integer(passes, "passes"))
        )


def decompose(
    matrix: "MatrixLike | Graph",
    errors: Sequence[float] | Floats | float | None = None,
    condition: float = 20,
    *,
    laplacian: str = "normalized",
) -> Decomposition:
    """Compress the inverse of a sparse matrix on levels of rising error.

    Parameters
    ----------
    matrix : SciPy sparse matrix, array_like or SparseGraph
        Symmetric, with no negative eigenvalue. A graph stands for its Laplacian.
    errors : sequence of float, optional
        Ascending: the bound on ``|A^-1 - Theta|`` of each level. By default each level has about a
        fifth of the rows of the one before.
    condition : float, default 20
        Bounds the product of a patch's error and condition factors.
    laplacian : {"normalized", "combinatorial"}
        For a graph.

    Returns
    -------
    Decomposition

    Warns
    -----
    FiedlerWarning
        If a level is no smaller than the one before, or misses its error.

    Examples
    --------
    >>> import numpy as np
    >>> path = 2 * np.eye(300) - np.eye(300, k=1) - np.eye(300, k=-1)
    >>> levels = fiedler.decompose(path, errors=[2, 30])
    >>> levels.sizes
    [300, 75, 19]
    >>> levels.eigs(5).converged
    True
    """
    bounds = np.empty(0) if errors is None else _convert.floats(np.atleast_1d(errors), "errors")
    if bounds.ndim != 1 or (errors is not None and bounds.size == 0):
        raise _convert.refusal("errors", "a list of one or more numbers, or None", errors)
    options = (
        bounds.tolist(),
        _convert.real(condition, "condition"),
        _convert.text(laplacian, "laplacian"),
    )
    if not isinstance(matrix, Graph):
        sparse = _convert.as_sparse(matrix, "matrix")
        native = _core.decompose_matrix(sparse, *options)
        matrix = _convert.to_scipy(sparse)
    elif isinstance(matrix._native, _core.SparseGraph):
        native = _core.decompose_graph(matrix._native, *options)
    else:
        raise _convert.refusal("matrix", "a sparse matrix or a SparseGraph", matrix)
    warn(native.warnings())
    levels = Decomposition(native)
    levels._remake = partial(decompose, matrix, options[0] or None, condition, laplacian=laplacian)
    return levels
