"""The shares of one core's peak arithmetic or bandwidth that four kernels reach.

Operations and bytes are counted from the methods' formulas, without set-up, checks or padding, and
the times are those of whole calls. So each share is a lower bound.
"""

import math
import re
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

import fiedler

from .report import print_figure, print_title
from .sparse_workloads import data_file
from .timing import Work, race
from .workloads import spiral


@dataclass(frozen=True)
class Load:
    """So many operations or bytes, which `work` takes more than `less` does."""

    name: str
    amount: float
    work: Work
    less: Work | None = None


def _arithmetic(name: str, dtype: DTypeLike) -> Load:
    a = np.ones((1000, 1000), dtype)
    return Load(name, 2 * len(a) ** 3, partial(np.matmul, a, a.copy(), out=a.copy()))


def _memory() -> Load:
    """The sum reads two arrays and writes one."""
    a, b = np.ones((2, 2**25))
    return Load("memory", 3 * a.nbytes, partial(np.add, a, b, out=a))


def _kernel_product() -> Load:
    """Only the operations between the points and their boxes."""
    cloud = spiral()
    sums = fiedler.KernelSum(cloud.points, sigma=cloud.sigma)
    degree = int(re.findall(r"boxes of degree (\d+)", sums.plan.description)[0])
    terms = math.comb(degree + 3, 3)
    each = 2 * 2 * terms  # a multiply-add for each term, there and back
    x = np.random.default_rng(0).normal(size=len(cloud.points))
    return Load("kernel product, spiral", each * len(x), partial(sums.apply, x))


def _sparse_product(n: int = 100_000, signals: int = 8) -> Load:
    """A step of a filter reads the matrix and three panels, and writes one."""
    random = np.random.default_rng(0)
    graph = fiedler.knn_graph(random.uniform(size=(n, 3)), 10)
    x = random.normal(3, size=(n, signals))  # a result far below x would be filtered again

    def run(time: float) -> fiedler.Filtered:
        return fiedler.filter(graph, x, fiedler.heat(time), method="chebyshev", details=True)

    moved = (4 * graph.weights.nnz + 12 * n + 4 * x.nbytes) * (run(30).degree - run(1).degree)
    return Load("sparse product, cube, 8 vectors", moved, partial(run, 30), partial(run, 1))


def _transform() -> Load:
    """Each factor takes two multiply-adds for each signal."""
    transform = fiedler.gft(fiedler.read_graph(data_file("graphs/minnesota.mtx")))
    x = np.random.default_rng(0).normal(size=(transform.n, 64))
    operations = 4 * transform.factors * x.shape[1]
    return Load("transform, Minnesota, 64 signals", operations, partial(transform.forward, x))


def _cosine_flops(size: int) -> int:
    return 1 if size == 1 else size + size**2 // 2 + _cosine_flops(size // 2)


def _denoiser() -> Load:
    """Each solve is counted with one iteration, the fewest that it takes."""
    compare, spread, products = 35, 17, 3 * 4
    constants = fiedler.Denoiser("patch").constants
    squares = np.add.outer(*[np.arange(-12, 13) ** 2] * 2)
    each = 0
    for disc, block in zip(constants["disc"], constants["block"].astype(int), strict=True):
        offsets = int(np.sum(squares <= disc)) // 2
        each += offsets * (compare + spread + products) + 15 * _cosine_flops(block) + 62 * block
    noisy = np.random.default_rng(0).normal(fiedler.read_image(data_file("set12/08.png")), 25)
    return Load("denoiser, 512 x 512", each * noisy.size, partial(fiedler.denoise, noisy, 25))


def _print_share(kernel: Load, peak: Load, unit: str) -> None:
    works = [peak.work, kernel.work, *([kernel.less] if kernel.less else [])]
    peak_seconds, seconds, *less = race(works, rounds=30)
    rate, peak_rate = kernel.amount / (seconds - sum(less)), peak.amount / peak_seconds
    print_figure(kernel.name, rate / 1e9, unit=unit)
    print_figure(f"    peak of {peak.name}", peak_rate / 1e9, unit=unit)
    print_figure("    share", 100 * rate / peak_rate, unit="%")


def peaks_row() -> None:
    print_title("Shares of a core's peak: NumPy's matrix product, and its a += b")
    double = _arithmetic("double arithmetic", np.float64)
    _print_share(_kernel_product(), double, "Gflop/s")
    _print_share(_sparse_product(), _memory(), "GB/s")
    _print_share(_transform(), double, "Gflop/s")
    _print_share(_denoiser(), _arithmetic("single arithmetic", np.float32), "Gflop/s")
