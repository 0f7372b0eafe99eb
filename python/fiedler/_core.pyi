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

class Sparse:
    def __init__(
        self, columns: int, starts: NDArray[np.int32], indices: NDArray[np.int32], values: _Array, /
    ) -> None: ...
    def shape(self) -> tuple[int, int]: ...
    def arrays(self) -> tuple[_Array, NDArray[np.int32], NDArray[np.int32]]: ...

class SparseGraph(Graph):
    def directed(self) -> bool: ...
    def edges(self) -> int: ...
    def warnings(self) -> tuple[str, ...]: ...
    def weights(self) -> Sparse: ...

def sparse_graph(weights: Sparse, directed: bool, /) -> SparseGraph: ...
def knn_graph(
    points: _Array, neighbors: int, sigma: float | None, approximate: bool, seed: int
) -> SparseGraph: ...
def nearest_neighbors(
    points: _Array,
    queries: _Array | None,
    neighbors: int,
    approximate: bool,
    seed: int,
    method: str,
) -> _Fields: ...

class EigsOptions:
    max_products: int
    samples: int | None
    rank: int | None
    def __init__(self, laplacian: str, method: str, tol: float, seed: int, /) -> None: ...

def eigs(subject: Graph | Sparse, k: int, options: EigsOptions, mass: Sparse | None) -> _Fields: ...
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
    /,
) -> _Fields: ...
def eigenmap(graph: Graph, count: int, options: EigsOptions, /) -> _Fields: ...
def assign_labels(
    coordinates: _Array, k: int, method: str, restarts: int, seed: int, /
) -> NDArray[np.int64]: ...

class SpreadKernel:
    def __init__(
        self, kernel: str, sigma: float, windows: list[list[int]], tol: float, /
    ) -> None: ...

def spread_labels(
    points: _Array, known: _Array, kernel: SpreadKernel, alpha: float, change: float, steps: int, /
) -> _Fields: ...
def extend_labels(
    points: _Array, distributions: _Array, queries: _Array, kernel: SpreadKernel, /
) -> _Fields: ...
def spread_on_graph(
    graph: SparseGraph, known: _Array, alpha: float, change: float, steps: int, /
) -> _Fields: ...
def extend_by_neighbors(
    points: _Array, distributions: _Array, queries: _Array, neighbors: int, /
) -> _Fields: ...

class ReadOptions:
    directed: bool | None
    symmetrize: bool
    sum_repeats: bool
    def __init__(
        self,
        kind: str,
        columns: list[str],
        header: bool | None,
        delimiter: str,
        decimal: str,
        skip_lines: int,
        /,
    ) -> None: ...

def read_matrix(
    path: str | PathLike[str], options: ReadOptions, /
) -> tuple[
    tuple[_Array, NDArray[np.int32], NDArray[np.int32]], tuple[int, int], tuple[str, ...]
]: ...
def read_graph(
    path: str | PathLike[str], options: ReadOptions, /
) -> tuple[Sparse, bool, tuple[str, ...], tuple[str, ...]]: ...
def read_points(path: str | PathLike[str], /) -> tuple[_Array, tuple[str, ...]]: ...
def read_image(path: str | PathLike[str], /) -> tuple[NDArray[np.uint16], int]: ...
def generate(shape: str, n: int, seed: int, /) -> tuple[_Array, NDArray[np.int64]]: ...
def regress(
    points: _Array, values: _Array, weights: _Array | None, options: _Fields, /
) -> _Fields: ...
def predict(model: _Fields, points: _Array, /) -> _Array: ...
def save_regression(model: _Fields, path: str | PathLike[str], /) -> None: ...
def load(path: str | PathLike[str], /) -> tuple[str, _Fields]: ...
