"""Graphs as operators, and their Laplacians."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _convert, _core
from ._convert import Floats
from ._kernel_sum import NfftParameters, SumPlan, convert_nfft
from ._pickling import Remade
from ._runtime import warn
from ._windows import convert_windows

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Graph:
    """A weighted graph, seen through products with its weight matrix W, whose diagonal is zero.

    This is the base of the graph classes; make a `KernelGraph` or a `SparseGraph`, or let
    `auto_graph` pick one.

    Attributes
    ----------
    choice : str or None
        What `auto_graph` picked, and why.
    """

    _native: _core.Graph
    _picked: _core.AutoGraph | None = None
    _columns: tuple[str, ...] = ()  # of the data frame behind it
    choice: str | None = None

    @property
    def n(self) -> int:
        """The number of nodes."""
        return self._native.n()

    @cached_property
    def degrees(self) -> Floats:
        """The row sums of W, read-only."""
        degrees = self._native.degrees()
        degrees.flags.writeable = False
        return degrees

    @property
    def components(self) -> int:
        """The number of connected components. An isolated node is one."""
        return self._native.components()

    def apply(self, x: ArrayLike) -> Floats:
        """Compute ``W @ x``. Safe to call from several threads.

        Parameters
        ----------
        x : array_like, shape (n,) or (n, m)
            One row for each node.

        Returns
        -------
        ndarray
            Of the same shape as `x`.
        """
        return _convert.product(self._native, x)

    def laplacian(self, kind: str = "normalized") -> "LinearOperator":
        """A Laplacian of the graph, for SciPy's solvers.

        Parameters
        ----------
        kind : {"normalized", "combinatorial", "random-walk"}
            ``I - D^-1/2 W D^-1/2``, ``D - W`` or ``I - D^-1 W``, with the degrees in D. An
            isolated node has a zero row in all three.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            It and its transpose multiply real vectors and blocks of them.
        """
        # SciPy takes longer to import than all the rest.
        from scipy.sparse.linalg import LinearOperator

        forward = _LaplacianProduct(self, _convert.text(kind, "kind"))
        backward = forward.transposed
        return LinearOperator(
            (self.n, self.n),
            dtype=float,
            matvec=forward,
            matmat=forward,
            rmatvec=backward,
            rmatmat=backward,
        )


class _LaplacianProduct(Remade):
    """The products behind `Graph.laplacian`."""

    _native: _core.LaplacianOperator

    def __init__(self, graph: Graph, kind: str) -> None:
        self._native = graph._native.laplacian(kind)
        self._remake = partial(_LaplacianProduct, graph, kind)

    def __call__(self, x: ArrayLike) -> Floats:
        return _convert.product(self._native, x)

    def transposed(self, x: ArrayLike) -> Floats:
        return _convert.product(self._native.transposed(), x)


def convert_graph_or_matrix(subject: Any, matrix: str) -> _core.Graph | _core.Sparse:
    """Either one as the extension takes it. `matrix` says in words which matrices are allowed."""
    if isinstance(subject, Graph):
        return subject._native
    shape = subject.shape if hasattr(subject, "shape") else np.asarray(subject, object).shape
    if len(shape) != 2 or shape[0] != shape[1]:
        allowed = f"a graph, such as fiedler.KernelGraph(points), or {matrix}"
        raise _convert.refusal("graph", allowed, subject)
    return _convert.as_sparse(subject, "matrix")


def check_no_laplacian(subject: object, laplacian: str, default: str = "normalized") -> None:
    """Refuses a kind of Laplacian for a matrix."""
    if isinstance(subject, _core.Sparse) and _convert.text(laplacian, "laplacian") != default:
        raise ValueError(
            f"laplacian is {laplacian!r}, but a matrix is taken as it is; if it holds weights, "
            "pass fiedler.SparseGraph(matrix)"
        )


@dataclass(frozen=True)
class ErrorEstimate:
    """The a-posteriori error of Alfke, Potts, Stoll and Volkmer (2018), section 3.1.

    E is the difference between the weights applied and the exact ones, and ``|.|`` is the largest
    row sum.

    Attributes
    ----------
    kernel_error : float
        The largest entry of E in the sampled rows.
    epsilon : float
        ``|E| / |W|``, with ``|E|`` from the sampled rows.
    eta : float
        The smallest degree that is not zero, over ``|W|``.
    bound : float
        On the error of ``D^-1/2 W D^-1/2``; infinite if ``epsilon >= eta``.
    """

    kernel_error: float
    epsilon: float
    eta: float
    bound: float


class KernelGraph(Graph, Remade):
    """The fully connected graph with weights ``K(points[i] - points[j])``, in linear memory.

    Parameters
    ----------
    points : array_like, shape (n, d) or (n,)
        One node for each row.
    kernel : str, default "gaussian"
        ``"gaussian"`` is ``exp(-r**2 / sigma**2)``. The others are ``"laplacian"``,
        ``"multiquadric"``, ``"inverse-multiquadric"``, ``"matern32"`` and ``"matern52"``.
    sigma : float, optional
        The width of the kernel. By default it is picked from the data.
    tol : float, default 1e-8
        The relative 2-norm error of each product, from 1e-14 to 0.1. Each degree keeps 10 `tol`.
    windows : sequence of sequences of int, optional
        Lists of one to three columns. The kernel is then the mean of the kernels on those columns.
    method : {"auto", "direct", "boxes", "nfft", "neighbors", "cuda"}
        ``"auto"`` picks the cheapest. ``"boxes"`` and ``"nfft"`` need d <= 3 or windows, and
        ``"boxes"`` needs the Gaussian. ``"cuda"`` needs `set_device`.
    nfft : NfftParameters, optional
        The NFFT's parameters, set by hand.

    Warns
    -----
    FiedlerWarning
        If the plan misses `tol`.

    Examples
    --------
    >>> fiedler.KernelGraph([0.0, 1.0, 2.0], sigma=1.0).degrees.round(4)
    array([0.3862, 0.7358, 0.3862])
    """

    _native: _core.KernelGraph

    def __init__(
        self,
        points: ArrayLike,
        kernel: str = "gaussian",
        sigma: float | None = None,
        tol: float = 1e-8,
        windows: Sequence[Sequence[int]] | None = None,
        method: str = "auto",
        *,
        nfft: NfftParameters | None = None,
    ) -> None:
        array = _convert.columns(points, "points")
        lists = convert_windows(windows)
        self._native = _core.kernel_graph(
            array,
            _convert.text(kernel, "kernel"),
            _convert.optional(_convert.real, sigma, "sigma"),
            _convert.real(tol, "tol"),
            lists,
            _convert.text(method, "method"),
            convert_nfft(nfft),
        )
        options = kernel, sigma, tol, lists or None, method
        self._remake = partial(KernelGraph, array.copy("K"), *options, nfft=nfft)
        warn(self.plan.warnings)

    def __repr__(self) -> str:
        return f"KernelGraph(n={self.n}, sigma={self.sigma:g}, method={self.method!r})"

    @property
    def sigma(self) -> float:
        """The width of the kernel, as given or as picked."""
        return self._native.sigma()

    @property
    def plan(self) -> SumPlan:
        """What the planner picked, and what it reached."""
        return SumPlan(**self._native.plan())

    @property
    def method(self) -> str:
        """The method of summation that runs."""
        return self.plan.method

    def error_estimate(self, samples: int = 16) -> ErrorEstimate:
        """Compare rows of the weights with exact ones.

        Parameters
        ----------
        samples : int, default 16
            The number of rows. Each costs one product.

        Returns
        -------
        ErrorEstimate
        """
        return ErrorEstimate(**self._native.error_estimate(_convert.integer(samples, "samples")))
