"""scikit-learn's names and `gamma` as Fiedler's kernels and `sigma`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from .. import _convert
from .._convert import Floats
from .._graph import KernelGraph
from .._kernel_sum import KernelSum
from .._windows import convert_windows
from ._base import choice, magnitude

Windows: TypeAlias = Sequence[Sequence[int]]

# scikit-learn's "laplacian" measures the L1 distance, so the Euclidean one has another name here.
FAST_KERNELS = {
    "rbf": "gaussian",
    "exponential": "laplacian",
    "matern32": "matern32",
    "matern52": "matern52",
    "multiquadric": "multiquadric",
    "inverse-multiquadric": "inverse-multiquadric",
}

# Stands for the infinite width of gamma = 0: every weight rounds to 1.
WIDEST_SIGMA = 1e100


@dataclass(frozen=True)
class FastKernel:
    """A kernel that the library sums, under the library's name."""

    name: str
    sigma: float
    windows: list[list[int]] | None

    @property
    def gamma(self) -> float:
        """The `gamma` that gives this `sigma`."""
        return self.sigma ** (-2 if self.name == "gaussian" else -1)

    def graph(self, points: Floats, tol: float) -> KernelGraph:
        """The graph of the points."""
        return KernelGraph(points, self.name, self.sigma, tol, self.windows)

    def sums(self, sources: Floats, targets: Floats | None, tol: float) -> KernelSum:
        """The sums over the sources."""
        return KernelSum(sources, targets, self.name, self.sigma, tol, self.windows)


def check_graph_kernel(name: object, parameter: str, others: Sequence[str] = ()) -> None:
    """Refuse the affinities for which there is no graph, and say why."""
    remark = ""
    if isinstance(name, str) and name == "laplacian":
        remark = "scikit-learn's uses the L1 distance, and 'exponential' is its Euclidean kin"
    elif callable(name):
        remark = "a callable is not supported"
    choice(name, parameter, [*others, *FAST_KERNELS], remark)


def resolve_gamma(gamma: object, features: int) -> float:
    """`gamma`, with scikit-learn's meaning of None."""
    return 1 / features if gamma is None else magnitude(gamma, "gamma")


def fast_kernel(name: str, gamma: float, windows: Windows | None) -> FastKernel:
    """`sigma` is ``gamma**-0.5`` for "rbf", and ``1 / gamma`` for the others."""
    if gamma == 0 and name.endswith("multiquadric"):
        raise _convert.refusal("gamma", f"above 0 for the kernel {name!r}", gamma)
    sigma = WIDEST_SIGMA if gamma == 0 else 1 / (gamma**0.5 if name == "rbf" else gamma)
    return FastKernel(FAST_KERNELS[name], sigma, convert_windows(windows) or None)


class AffinityMatrix(LinearOperator):
    """A kernel matrix with its diagonal, planned on first use. It pickles without its plan."""

    def __init__(self, points: Floats, kernel: FastKernel, tol: float) -> None:
        super().__init__(np.dtype(np.float64), (len(points), len(points)))
        self._points = points.copy()
        self._kernel = kernel
        self._tol = tol

    def __reduce__(self) -> tuple[Any, ...]:
        return AffinityMatrix, (self._points, self._kernel, self._tol)

    def toarray(self) -> Floats:
        """All n * n entries."""
        exact = KernelSum(
            self._points,
            kernel=self._kernel.name,
            sigma=self._kernel.sigma,
            windows=self._kernel.windows,
            method="direct",
        )
        return exact.apply(np.eye(len(self._points)))

    @cached_property
    def _sums(self) -> KernelSum:
        return self._kernel.sums(self._points, None, self._tol)

    def _matmat(self, x: NDArray[Any]) -> Floats:
        return self._sums.apply(x)

    def _adjoint(self) -> "AffinityMatrix":
        return self

    _transpose = _adjoint
