"""The smallest eigenpairs of a graph's Laplacian, of a mesh, or of a symmetric matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _convert, _core
from ._convert import Floats, MatrixLike
from ._graph import Graph
from ._mesh import Mesh, convert_boundary, convert_subject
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
        first entry whose magnitude is within 0.1% of the largest is positive. With a mass M they
        are M-orthonormal.
    residuals : ndarray, shape (k,)
        ``|L v - lambda v|``, from a product with the vectors returned. With a mass it is
        ``|A v - lambda M v| / |M v|``.
    converged : bool
        Whether every residual keeps ``tol``, or misses it only by rounding that spoils no value.
    method : str
        The solver that ran.
    products : int
        The number of vectors multiplied.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    detail : str
        A line on what the method chose to do.
    """

    values: Floats
    vectors: Floats
    residuals: Floats
    converged: bool
    method: str
    products: int
    warnings: tuple[str, ...]
    detail: str = ""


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


def _convert_mass(mass: Any) -> _core.Sparse:
    from scipy import sparse

    if not sparse.issparse(mass):
        mass = _convert.floats(mass, "mass")
    if mass.ndim == 1:
        mass = sparse.diags_array(mass.toarray() if sparse.issparse(mass) else mass)
    return _convert.as_sparse(mass, "mass")


def eigs(
    graph: "Graph | Mesh | MatrixLike",
    k: int,
    laplacian: str = "normalized",
    method: str = "auto",
    tol: float = 1e-8,
    seed: int = 0,
    *,
    max_products: int = 100_000,
    samples: int | None = None,
    rank: int | None = None,
    mass: "MatrixLike | None" = None,
    boundary: str = "neumann",
) -> Eigenpairs:
    """Find the k smallest eigenpairs of a Laplacian or a matrix, each repeated value in full.

    Parameters
    ----------
    graph : Graph, Mesh, sparse matrix or array_like
        A graph with n nodes, or a symmetric matrix A of shape (n, n). A's own eigenpairs are
        found, and may have any sign; for the Laplacian of weights, make a `SparseGraph`. A mesh
        gives the solutions of ``K v = lambda M v`` with its stiffness and mass.
    k : int
        From 1 to n.
    laplacian : {"normalized", "combinatorial", "random-walk"}
        See `Graph.laplacian`. A matrix has none, and may be followed by its `mass` here.
    method : str, default "auto"
        ``"auto"`` takes the one that is expected to be fastest. ``"dense"``, ``"lanczos"``,
        ``"chebyshev"`` and ``"lobpcg"`` take any graph or matrix; ``"shift-invert"`` and
        ``"hierarchical"`` need a sparse one; ``"nystrom"`` and ``"nystrom-gaussian"`` need a graph.
        The Nystrom methods do a fixed amount of work, so they keep only a loose `tol`; neither
        takes the combinatorial Laplacian.
    tol : float, default 1e-8
        Each residual is at most `tol` times the largest magnitude returned.
    seed : int, default 0
        Of the starting vectors.
    max_products : int, default 100000
        The solver gives up after multiplying this many vectors.
    samples : int, optional
        From k to n: the nodes that ``"nystrom"`` samples, by default ``max(500, 10 k)``, or the
        vectors that ``"nystrom-gaussian"`` draws, by default ``max(50, 5 rank)``.
    rank : int, optional
        Of the inverse in ``"nystrom-gaussian"``; from k, the default, to `samples`.
    mass : sparse matrix or array_like, shape (n, n) or (n,), optional
        For a matrix, the positive semidefinite M of ``A v = lambda M v``, or its diagonal.
    boundary : {"neumann", "dirichlet"}
        Of a mesh: nothing flows across it, or values are 0 on it.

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
    >>> fiedler.eigs([[2, -1], [-1, 2]], 2, mass=[2, 2]).values.round(6)
    array([0.5, 1.5])
    """
    subject = convert_subject(graph)
    if isinstance(subject, _core.Sparse):
        if mass is None and not isinstance(laplacian, str):
            mass, laplacian = laplacian, "normalized"
        if _convert.text(laplacian, "laplacian") != "normalized":
            raise ValueError(
                f"laplacian is {laplacian!r}, but a matrix is taken as it is; if it holds weights, "
                "pass fiedler.SparseGraph(matrix)"
            )
    options = convert_options(laplacian, method, tol, seed, samples, rank)
    options.set_boundary(convert_boundary(graph, boundary))
    options.max_products = _convert.integer(max_products, "max_products")
    native_mass = None if mass is None else _convert_mass(mass)
    pairs = Eigenpairs(**_core.eigs(subject, _convert.integer(k, "k"), options, native_mass))
    warn(pairs.warnings)
    return pairs
