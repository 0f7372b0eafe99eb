"""The extension module, built from python/bindings. It trusts the types that it is given."""

from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]
_Fields: TypeAlias = dict[str, Any]

def version() -> str: ...
def instruction_set() -> str: ...
def threads() -> int: ...
def set_threads(count: int, /) -> None: ...

class NfftParameters:
    def __init__(
        self,
        bandwidth: int | None,
        cutoff: int | None,
        smoothness: int | None,
        boundary: float | None,
    ) -> None: ...

class KernelSum:
    def rows(self) -> int: ...
    def cols(self) -> int: ...
    def plan(self) -> _Fields: ...
    def apply(self, x: _Array, /) -> _Array: ...

def kernel_sum(
    sources: _Array,
    targets: _Array | None,
    kernel: str,
    sigma: float,
    tol: float,
    windows: list[list[int]],
    method: str,
    nfft: NfftParameters,
) -> KernelSum: ...
def mutual_information(points: _Array, target: _Array, /) -> _Array: ...
def form_windows(points: _Array, target: _Array, size: int, count: int, /) -> list[list[int]]: ...

class Operator:
    def apply(self, x: _Array, /) -> _Array: ...

class LaplacianOperator(Operator):
    def transposed(self) -> LaplacianOperator: ...

class Graph(Operator):
    def n(self) -> int: ...
    def components(self) -> int: ...
    def degrees(self) -> _Array: ...
    def laplacian(self, kind: str, /) -> LaplacianOperator: ...

class KernelGraph(Graph):
    def sigma(self) -> float: ...
    def plan(self) -> _Fields: ...
    def error_estimate(self, samples: int, /) -> _Fields: ...

def kernel_graph(
    points: _Array,
    kernel: str,
    sigma: float | None,
    tol: float,
    windows: list[list[int]],
    method: str,
    nfft: NfftParameters,
) -> KernelGraph: ...

class EigsOptions:
    max_products: int
    samples: int | None
    rank: int | None
    def __init__(self, laplacian: str, method: str, tol: float, seed: int, /) -> None: ...

def eigs(graph: Graph, k: int, options: EigsOptions, /) -> _Fields: ...
def cluster(graph: Graph, k: int, solver: EigsOptions, restarts: int, /) -> _Fields: ...
def embed(graph: Graph, dimensions: int, options: EigsOptions, /) -> _Fields: ...
def solve(
    graph: Graph,
    b: _Array,
    shift: float,
    scale: float,
    laplacian: str,
    tol: float,
    method: str,
    max_iterations: int,
    /,
) -> _Fields: ...
def propagate(
    graph: Graph,
    labels: NDArray[np.int64],
    method: str,
    beta: float,
    balance: bool,
    rank: int | None,
    epsilon: float,
    step: float,
    fidelity: float,
    max_steps: int,
    solver: EigsOptions,
) -> _Fields: ...
def read_points(path: str | PathLike[str], /) -> tuple[_Array, tuple[str, ...]]: ...
def read_image(path: str | PathLike[str], /) -> tuple[NDArray[np.uint16], int]: ...
def generate(shape: str, n: int, seed: int, /) -> tuple[_Array, NDArray[np.int64]]: ...
