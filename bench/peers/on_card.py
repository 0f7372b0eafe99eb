"""The peers on a graphics card. Each takes NumPy arrays and returns them, as Fiedler does."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

Array = NDArray[Any]


def tiled_neighbors(
    points: Array, k: int, precision: str, tile: tuple[int, int], queries: int | None = None
) -> Array:
    """The k nearest others of the first `queries` points, by matrix products and `topk`."""
    torch.backends.cuda.matmul.allow_tf32 = precision == "tf32"
    x = torch.from_numpy(points).cuda().to(torch.half if precision == "half" else torch.float)
    biases = -(x * x).sum(1) / 2
    lists = []
    for rows in x[:queries].split(tile[0]):
        best = [
            torch.nn.functional.linear(rows, sites, bias).topk(k + 1, sorted=False)
            for sites, bias in zip(x.split(tile[1]), biases.split(tile[1]), strict=True)
        ]
        scores = torch.cat([part.values for part in best], 1)
        found = torch.cat([part.indices + i * tile[1] for i, part in enumerate(best)], 1)
        lists.append(found.gather(1, scores.topk(k + 1).indices[:, 1:]))
    return np.asarray(torch.cat(lists).cpu())


def _by_differences(a: Any, b: Any, x: Any) -> Any:
    squares = sum((a[axis, :, None] - b[axis]) ** 2 for axis in range(len(a) - 1))
    return (torch.exp2(-squares) * x).sum(1)


def _by_fused_products(a: Any, b: Any, x: Any) -> Any:
    exponents = -a[-1, :, None] - b[-1]
    for axis in range(len(a) - 1):
        exponents = exponents + 2 * a[axis, :, None] * b[axis]
    return (torch.exp2(exponents) * x).sum(1)


def _by_matrix_product(a: Any, b: Any, x: Any) -> Any:
    return (torch.exp2(2 * a[:-1].T @ b[:-1] - a[-1, :, None] - b[-1]) * x).sum(1)


# The loops over the axes let the compiler fuse a whole tile into one kernel, which stores nothing.
SUM_FORMS = {
    "differences": _by_differences,
    "fused products": _by_fused_products,
    "matrix product": _by_matrix_product,
}


def compiled_sum(points: Array, sigma: float, form: str) -> Callable[[Array], Array]:
    """The Gaussian product in single precision. The number of points is a multiple of 32."""
    torch.backends.cuda.matmul.allow_tf32 = False
    tile = torch.compile(SUM_FORMS[form], options={"coordinate_descent_tuning": True})
    axes = torch.from_numpy(points).cuda().T * (np.log2(np.e) ** 0.5 / sigma)
    cloud = torch.cat([axes, (axes * axes).sum(0, keepdim=True)]).float()
    targets, sources = ([part.contiguous() for part in cloud.chunk(n, 1)] for n in (32, 16))

    def apply(x: Array) -> Array:
        parts = [part.clone() for part in torch.from_numpy(x).cuda().float().chunk(16)]
        pairs = list(zip(sources, parts, strict=True))
        sums = [sum(tile(a, b, part).double() for b, part in pairs) for a in targets]
        return np.asarray(torch.cat(sums).cpu())

    return apply


class CusparseSeries:
    """Clenshaw's recurrence on cusparseSpMM, for a matrix with its spectrum in [-1, 1].

    The matrix is on the card, in the given order. Vectors travel through pinned memory.
    """

    # cusparseSpMMAlg_t and cusparseOrder_t, from cusparse.h
    SETTINGS = tuple(
        (f"{name}, by {layout}", algorithm, order)
        for name, algorithm in (("CSR_ALG1", 4), ("CSR_ALG2", 6), ("CSR_ALG3", 12))
        for layout, order in (("columns", 1), ("rows", 2))
    )
    DOUBLE, INT32 = 1, 2

    def __init__(self, matrix: Any, rows: Array, vectors: int, algorithm: int, order: int) -> None:
        self.library = ctypes.CDLL("libcusparse.so.12")
        self.algorithm = algorithm
        n = matrix.shape[0]
        self.rows = torch.from_numpy(rows.astype(np.int64)).cuda()
        self.places = self.rows.argsort()
        ordered = matrix[rows][:, rows].tocsr().sorted_indices()
        arrays = (ordered.indptr.astype(np.int32), ordered.indices.astype(np.int32), ordered.data)
        self.arrays = [torch.from_numpy(array).cuda() for array in arrays]
        self.pinned = torch.empty((vectors, n), dtype=torch.double, pin_memory=True)
        self.strides = (1, n) if order == 1 else (vectors, 1)
        self.x, *self.panels = (
            torch.empty_strided((n, vectors), self.strides, dtype=torch.double, device="cuda")
            for _ in range(3)
        )
        self.handle = self._make("Create")
        sizes = map(ctypes.c_int64, (n, n, ordered.nnz))
        self.matrix = self._make(
            "CreateCsr", *sizes, *self.arrays, self.INT32, self.INT32, 0, self.DOUBLE
        )
        sizes_of_panel = list(map(ctypes.c_int64, (n, vectors, max(self.strides))))
        self.dense = [
            self._make("CreateDnMat", *sizes_of_panel, panel, self.DOUBLE, order)
            for panel in self.panels
        ]
        size = ctypes.c_size_t()
        self._product("SpMM_bufferSize", 1, 0, ctypes.byref(size))
        self.buffer = torch.empty(size.value + 1, dtype=torch.uint8, device="cuda")
        self._product("SpMM_preprocess", 1, 0, self.buffer)

    def _call(self, name: str, *arguments: Any) -> None:
        plain = (ctypes.c_void_p(a.data_ptr()) if torch.is_tensor(a) else a for a in arguments)
        if status := getattr(self.library, f"cusparse{name}")(*plain):
            raise RuntimeError(f"cusparse{name} gave status {status}")

    def _make(self, name: str, *arguments: Any) -> ctypes.c_void_p:
        made = ctypes.c_void_p()
        self._call(name, ctypes.byref(made), *arguments)
        return made

    def _product(self, name: str, factor: float, older: int, last: Any) -> None:
        """The older panel becomes factor times the product with the newer one, less itself."""
        alpha, beta = (ctypes.byref(ctypes.c_double(value)) for value in (factor, -1))
        operands = (alpha, self.matrix, self.dense[1 - older], beta, self.dense[older])
        self._call(name, self.handle, 0, 0, *operands, self.DOUBLE, self.algorithm, last)

    def apply(self, coefficients: Array, x: Array) -> Array:
        """The series times x, which is stored by columns. The next call overwrites the result."""
        self.pinned.copy_(torch.from_numpy(x.T))
        self.x.copy_(self.pinned.cuda(non_blocking=True).T[self.rows])
        last = len(coefficients) - 1
        torch.mul(self.x, coefficients[last], out=self.panels[last % 2])
        self.panels[1 - last % 2].zero_()
        for j in reversed(range(last)):
            self._product("SpMM", 2 if j > 0 else 1, j % 2, self.buffer)
            self.panels[j % 2].add_(self.x, alpha=coefficients[j])
        self.pinned.copy_(self.panels[0][self.places].T)
        return np.asarray(self.pinned).T
