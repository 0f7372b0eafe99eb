"""Filters: functions of a Laplacian, applied to signals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _core
from ._convert import Floats, MatrixLike
from ._gft import FourierTransform
from ._graph import Graph, check_no_laplacian
from ._mesh import Mesh, convert_boundary, convert_subject
from ._pickling import Remade
from ._runtime import warn


class Response(Remade):
    """A response that is built in. Calling it gives its gains at some eigenvalues."""

    _native: _core.Response

    def __init__(self, native: _core.Response) -> None:
        self._native = native

    def _made_by(self, make: Callable[..., "Response"], *arguments: float | None) -> "Response":
        self._remake = partial(make, *arguments)
        return self

    def __call__(self, eigenvalues: ArrayLike) -> Floats:
        """The gains, in the shape of `eigenvalues`."""
        values = np.asarray(eigenvalues, dtype=float)
        return self._native.gains(values.reshape(-1, 1).copy()).reshape(values.shape)


def heat(time: float) -> Response:
    """The response ``exp(-time lambda)``.

    Parameters
    ----------
    time : float
        At least 0. A longer one smooths more.

    Returns
    -------
    Response
        For `filter`.
    """
    return Response(_core.heat(_convert.real(time, "time")))._made_by(heat, time)


def low_pass(cutoff: float, width: float | None = None) -> Response:
    """The response ``erfc((lambda - cutoff) / width) / 2``.

    The width is a tenth of the cut-off by default. 0 gives a step, which keeps the cut-off itself.

    Parameters
    ----------
    cutoff : float
        The eigenvalue at which the response is a half.
    width : float, optional
        Of the edge, at least 0.

    Returns
    -------
    Response
        For `filter`.
    """
    spread = _convert.optional(_convert.real, width, "width")
    native = _core.low_pass(_convert.real(cutoff, "cutoff"), spread)
    return Response(native)._made_by(low_pass, cutoff, width)


def high_pass(cutoff: float, width: float | None = None) -> Response:
    """1 less `low_pass`.

    Parameters
    ----------
    cutoff : float
        The eigenvalue at which the response is a half.
    width : float, optional
        Of the edge, at least 0.

    Returns
    -------
    Response
        For `filter`.
    """
    spread = _convert.optional(_convert.real, width, "width")
    native = _core.high_pass(_convert.real(cutoff, "cutoff"), spread)
    return Response(native)._made_by(high_pass, cutoff, width)


def band_pass(low: float, high: float, width: float | None = None) -> Response:
    """`low_pass` at `high` less that at `low`. The width is a tenth of the band by default.

    Parameters
    ----------
    low, high : float
        The eigenvalues at the two edges.
    width : float, optional
        Of the edge, at least 0.

    Returns
    -------
    Response
        For `filter`.
    """
    spread = _convert.optional(_convert.real, width, "width")
    native = _core.band_pass(_convert.real(low, "low"), _convert.real(high, "high"), spread)
    return Response(native)._made_by(band_pass, low, high, width)


@dataclass(frozen=True, eq=False)
class Filtered:
    """The result of `filter` with ``details=True``.

    Attributes
    ----------
    y : ndarray
        In the shape of x.
    error : float
        The largest relative error of a column, as a bound.
    converged : bool
        Whether each error keeps ``tol`` or is at rounding level.
    method : str
        The method that ran.
    degree : int
        Of the polynomial, which is the number of products for each signal.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    device : str
        The device that ran the recurrence.
    """

    y: Floats
    error: float
    converged: bool
    method: str
    degree: int
    warnings: tuple[str, ...]
    device: str = "cpu"


def _gains(response: Callable[[Any], Any], eigenvalues: NDArray[Any]) -> NDArray[Any]:
    """The response at each eigenvalue, whether it takes arrays or only numbers."""
    try:
        gains = np.asarray(response(eigenvalues.copy()))
    except (TypeError, ValueError):
        gains = np.empty(0)
    if gains.shape != eigenvalues.shape:
        try:
            gains = np.asarray([response(value) for value in eigenvalues.tolist()])
        except TypeError as error:
            if not np.iscomplexobj(eigenvalues):
                raise
            raise ValueError(
                "a directed graph has complex eigenvalues, and the response takes none; write it "
                "with NumPy's functions, or filter through a Fourier transform (gft)"
            ) from error
    if gains.shape != eigenvalues.shape or not np.can_cast(
        gains.dtype, eigenvalues.dtype, "same_kind"
    ):
        raise _convert.refusal(
            "the response's values", "one real number for each eigenvalue", gains
        )
    return np.ascontiguousarray(gains, eigenvalues.dtype)


def _gains_or_nan(
    response: Callable[[Any], Any], spectrum: Floats, eigenvalues: NDArray[Any]
) -> NDArray[Any]:
    """Beside a transform's spectrum, where its result is checked, the response may fail."""
    if np.array_equal(eigenvalues, spectrum):
        return _gains(response, eigenvalues)
    try:
        with np.errstate(all="ignore"):
            return _gains(response, eigenvalues)
    except Exception:
        return np.full_like(eigenvalues, np.nan)


@overload
def filter(
    graph: "Graph | Mesh | MatrixLike | FourierTransform",
    x: ArrayLike,
    response: Callable[[Any], Any],
    tol: float = ...,
    *,
    laplacian: str = ...,
    method: str = ...,
    max_degree: int = ...,
    boundary: str = ...,
    details: Literal[False] = ...,
) -> Floats: ...
@overload
def filter(
    graph: "Graph | Mesh | MatrixLike",
    x: ArrayLike,
    response: Callable[[Any], Any],
    tol: float = ...,
    *,
    laplacian: str = ...,
    method: str = ...,
    max_degree: int = ...,
    boundary: str = ...,
    details: Literal[True],
) -> Filtered: ...
def filter(
    graph: "Graph | Mesh | MatrixLike | FourierTransform",
    x: ArrayLike,
    response: Callable[[Any], Any],
    tol: float = 1e-6,
    *,
    laplacian: str = "combinatorial",
    method: str = "auto",
    max_degree: int = 4000,
    boundary: str = "neumann",
    details: bool = False,
) -> Floats | Filtered:
    """Compute ``response(L) x`` for a graph's Laplacian L, a mesh's, or a symmetric matrix.

    Parameters
    ----------
    graph : Graph, Mesh, sparse matrix, array_like or FourierTransform
        A matrix is taken as it is, and its eigenvalues may have any sign. A mesh has
        ``L = M^-1 K``, and ``x = mesh.vertices`` smooths the shape itself.
        Through a transform the result is as inexact as that is, and takes none of the options.
    x : array-like, shape (n,) or (n, m)
        A signal in each column.
    response : callable
        Maps an array of eigenvalues, or a single one, to gains. `heat`, `low_pass`, `high_pass`
        and `band_pass` make common ones. On a directed graph it must be analytic.
    tol : float, default 1e-6
        On the error of each column, relative to that column of the result.
    laplacian : {"combinatorial", "normalized", "random-walk"}
        See `Graph.laplacian`.
    method : {"auto", "chebyshev", "eigs", "lanczos", "dense", "rational"}
        ``"auto"`` takes the first for a smooth response, the second for a low band, and else
        ``"dense"`` up to 4,000 nodes. The last is for a mesh with tiny elements, or for a long
        heat on a directed graph.
    max_degree : int, default 4000
        Of the polynomial.
    boundary : {"neumann", "dirichlet"}
        Of a mesh: nothing flows across it, or values are 0 on it.
    details : bool, default False
        Return a `Filtered` in place of the array.

    Returns
    -------
    ndarray in the shape of x, or Filtered

    Warns
    -----
    FiedlerWarning
        If `tol` is missed, or if the result through a transform is more than 10% wrong.

    Examples
    --------
    >>> pair = fiedler.SparseGraph([[0, 1], [1, 0]])
    >>> fiedler.filter(pair, [1, 0], fiedler.heat(0.5)).round(4)
    array([0.6839, 0.3161])
    """
    if not callable(response):
        raise _convert.refusal("response", "a function, such as fiedler.heat(2)", response)
    native = response._native if isinstance(response, Response) else partial(_gains, response)
    array = _convert.floats(x, "x")
    signals = _convert.columns(array, "x")
    condition = convert_boundary(graph, boundary)
    if isinstance(graph, FourierTransform):
        if (tol, laplacian, method, max_degree, details) != (
            1e-6,
            "combinatorial",
            "auto",
            4000,
            False,
        ):
            raise ValueError(
                "tol, laplacian, method, max_degree and details are for a graph; "
                "a transform has its own Laplacian and error"
            )
        if not isinstance(response, Response):
            native = partial(_gains_or_nan, response, graph.spectrum)
        y, warnings = _core.filter_through(graph._native, signals, native)
        warn(warnings)
        return y.reshape(array.shape)
    subject = convert_subject(graph)
    check_no_laplacian(subject, laplacian, "combinatorial")
    fields = _core.filter(
        subject,
        signals,
        native,
        _convert.text(laplacian, "laplacian"),
        _convert.text(method, "method"),
        _convert.real(tol, "tol"),
        _convert.integer(max_degree, "max_degree"),
        condition,
    )
    result = Filtered(**fields | {"y": fields["y"].reshape(array.shape)})
    warn(result.warnings)
    return result if _convert.flag(details, "details") else result.y
