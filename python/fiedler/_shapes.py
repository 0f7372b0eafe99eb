"""What only a shape has: geodesic distances, and the heat and wave signatures."""

from dataclasses import dataclass
from typing import Literal, overload

from numpy.typing import ArrayLike

from . import _convert, _core
from ._convert import Floats
from ._mesh import Mesh, checked_mesh, convert_boundary, vertex_numbers
from ._runtime import warn
from ._spectrum import convert_options


def geodesics(mesh: Mesh, sources: ArrayLike) -> Floats:
    """Find the distance within a shape from each vertex to the nearest source.

    It runs the heat method (Crane, Weischedel and Wardetzky, 2013), whose error shrinks with the
    edges. The mesh keeps the two factors, so further calls are much faster than the first.

    Parameters
    ----------
    mesh : Mesh
        A surface, a volume or a cloud with n vertices.
    sources : int or array_like of int
        Vertices, counted from 0.

    Returns
    -------
    ndarray, shape (n,)
        It is infinite where no path leads.

    Examples
    --------
    >>> strip = fiedler.Mesh([[0, 0], [0, 1], [3, 0], [3, 1]], [[0, 2, 3, 1]], mass="voronoi")
    >>> fiedler.geodesics(strip, [0, 1]).round(6)
    array([0., 0., 3., 3.])
    """
    vertices = vertex_numbers(sources, "sources")
    return checked_mesh(mesh)._geodesic_solver.distances(vertices)


@dataclass(frozen=True, eq=False)
class Signature:
    """The result of `signature` with ``details=True``.

    Attributes
    ----------
    values : ndarray, shape (n, len(scales))
        A row for each vertex.
    scales : ndarray
        The time of each column, or the eigenvalue at which its wave is centred.
    eigenvalues : ndarray, shape (k,)
        Those that were used.
    converged, warnings
        Of the eigenpairs, as in `Eigenpairs`.
    """

    values: Floats
    scales: Floats
    eigenvalues: Floats
    converged: bool
    warnings: tuple[str, ...]


@overload
def signature(
    mesh: Mesh,
    kind: str = ...,
    *,
    k: int | None = ...,
    count: int = ...,
    scales: ArrayLike | None = ...,
    boundary: str = ...,
    tol: float = ...,
    seed: int = ...,
    details: Literal[False] = ...,
) -> Floats: ...
@overload
def signature(
    mesh: Mesh,
    kind: str = ...,
    *,
    k: int | None = ...,
    count: int = ...,
    scales: ArrayLike | None = ...,
    boundary: str = ...,
    tol: float = ...,
    seed: int = ...,
    details: Literal[True],
) -> Signature: ...
def signature(
    mesh: Mesh,
    kind: str = "heat",
    *,
    k: int | None = None,
    count: int = 100,
    scales: ArrayLike | None = None,
    boundary: str = "neumann",
    tol: float = 1e-8,
    seed: int = 0,
    details: bool = False,
) -> Floats | Signature:
    """Describe each vertex by numbers that bending the shape does not change.

    Each is a sum over the eigenpairs of a weight times the square of the eigenvector.

    Parameters
    ----------
    mesh : Mesh
        With n vertices.
    kind : {"heat", "wave"}
        The weight is ``exp(-time lambda)`` (Sun, Ovsjanikov and Guibas, 2009), or a Gaussian in
        ``log(lambda)`` whose weights add up to 1 (Aubry, Schlickewei and Cremers, 2011).
    k : int, optional
        The eigenpairs. By default there are 99 after those of the value 0.
    count : int, default 100
        The scales, which span what those pairs resolve, evenly in their logarithm.
    scales : array_like, optional
        In place of those: the times, or the eigenvalues at which the waves are centred. To compare
        two shapes, give both the same.
    boundary, tol, seed
        As in `eigs`.
    details : bool, default False
        Return a `Signature` in place of the array.

    Returns
    -------
    ndarray of shape (n, count), or Signature

    Warns
    -----
    FiedlerWarning
        If a residual misses `tol`, or the pairs are too few for the scales.

    Examples
    --------
    >>> square = fiedler.Mesh([[0, 0], [2, 0], [2, 2], [0, 2]], [[0, 1, 2, 3]])
    >>> fiedler.signature(square, "heat", scales=[100.0]).round(6).ravel()  # 1 over the area
    array([0.25, 0.25, 0.25, 0.25])
    """
    solver = convert_options("normalized", "auto", tol, seed)
    solver.set_boundary(convert_boundary(checked_mesh(mesh), boundary))
    fields = _core.signature(
        mesh._native,
        _convert.text(kind, "kind"),
        _convert.optional(_convert.integer, k, "k"),
        _convert.integer(count, "count"),
        _convert.optional(_convert.columns, scales, "scales"),
        solver,
    )
    result = Signature(**fields)
    warn(result.warnings)
    return result if _convert.flag(details, "details") else result.values
