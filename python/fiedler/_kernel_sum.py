"""Fast kernel sums, and the plans and parameters that they share with kernel graphs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _convert, _core
from ._convert import Floats
from ._pickling import Remade
from ._runtime import warn
from ._windows import convert_windows


@dataclass(frozen=True)
class NfftParameters:
    """The control parameters of Alfke, Potts, Stoll and Volkmer (2018), for ``method="nfft"``.

    Those that are left out follow from ``tol``.

    Attributes
    ----------
    bandwidth : int, optional
        N, the number of Fourier modes on each axis; even.
    cutoff : int, optional
        m: the window covers 2m + 2 grid points on each axis.
    smoothness : int, optional
        p: the regularized kernel has p - 1 derivatives.
    boundary : float, optional
        epsilon_B, the width of the regularized rim; below 1/2.
    """

    bandwidth: int | None = None
    cutoff: int | None = None
    smoothness: int | None = None
    boundary: float | None = None


@dataclass(frozen=True)
class SumPlan:
    """What the planner picked, and what it reached.

    Attributes
    ----------
    method : str
        The method asked for, or the one that serves the most points.
    description : str
        One line on the parts of the cloud and their parameters.
    distinct_points : int
        The number of points left after merging repeated ones.
    error : float
        The relative 2-norm error, measured on probe vectors.
    converged : bool
        Whether the measured errors keep ``tol``.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    """

    method: str
    description: str
    distinct_points: int
    error: float
    converged: bool
    warnings: tuple[str, ...]


def convert_nfft(nfft: NfftParameters | None) -> _core.NfftParameters:
    """The parameters as the extension takes them."""
    if nfft is None:
        nfft = NfftParameters()
    if not isinstance(nfft, NfftParameters):
        raise _convert.refusal("nfft", "a fiedler.NfftParameters or None", nfft)

    def count(value: int | None, name: str) -> int | None:
        return None if value is None else _convert.integer(value, name, np.int32)

    return _core.NfftParameters(
        count(nfft.bandwidth, "bandwidth"),
        count(nfft.cutoff, "cutoff"),
        count(nfft.smoothness, "smoothness"),
        None if nfft.boundary is None else _convert.real(nfft.boundary, "boundary"),
    )


class KernelSum(Remade):
    """The sums ``y[i] = sum_j K(targets[i] - sources[j]) x[j]``, planned once and applied often.

    Parameters
    ----------
    sources : array_like, shape (n, d) or (n,)
        One point in each row.
    targets : array_like, shape (t, d) or (t,), optional
        By default the sources; the term ``j = i`` is included.
    kernel : str, default "gaussian"
        ``"gaussian"`` is ``exp(-r**2 / sigma**2)``. The others are ``"laplacian"``,
        ``"multiquadric"``, ``"inverse-multiquadric"``, ``"matern32"`` and ``"matern52"``.
    sigma : float, default 1.0
        The width of the kernel.
    tol : float, default 1e-8
        The relative 2-norm error of each product, from 1e-14 to 0.1.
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
    >>> fiedler.KernelSum([0.0, 1.0], sigma=1.0).apply([1.0, 0.0]).round(4)
    array([1.    , 0.3679])
    """

    _native: _core.KernelSum

    def __init__(
        self,
        sources: ArrayLike,
        targets: ArrayLike | None = None,
        kernel: str = "gaussian",
        sigma: float = 1.0,
        tol: float = 1e-8,
        windows: Sequence[Sequence[int]] | None = None,
        method: str = "auto",
        *,
        nfft: NfftParameters | None = None,
    ) -> None:
        self._sigma = _convert.real(sigma, "sigma")
        starts = _convert.columns(sources, "sources")
        ends = _convert.optional(_convert.columns, targets, "targets")
        lists = convert_windows(windows)
        self._native = _core.kernel_sum(
            starts,
            ends,
            _convert.text(kernel, "kernel"),
            self._sigma,
            _convert.real(tol, "tol"),
            lists,
            _convert.text(method, "method"),
            convert_nfft(nfft),
        )
        ends = None if ends is None else ends.copy("K")
        options = kernel, sigma, tol, lists or None, method
        self._remake = partial(KernelSum, starts.copy("K"), ends, *options, nfft=nfft)
        warn(self.plan.warnings)

    def __repr__(self) -> str:
        return f"KernelSum(shape={self.shape}, sigma={self.sigma:g}, method={self.method!r})"

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of targets and of sources."""
        return self._native.rows(), self._native.cols()

    @property
    def sigma(self) -> float:
        """The width of the kernel."""
        return self._sigma

    @property
    def plan(self) -> SumPlan:
        """What the planner picked, and what it reached."""
        return SumPlan(**self._native.plan())

    @property
    def method(self) -> str:
        """The method of summation that runs."""
        return self.plan.method

    def apply(self, x: ArrayLike) -> Floats:
        """Compute the sums. Safe to call from several threads.

        Parameters
        ----------
        x : array_like, shape (n,) or (n, m)
            One row for each source.

        Returns
        -------
        ndarray, shape (t,) or (t, m)
            One row for each target.
        """
        return _convert.product(self._native, x)
