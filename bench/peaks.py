"""The shares of one core's peak arithmetic and bandwidth that four kernels reach.

Operations and bytes are counted from the methods' formulas, without set-up, checks or padding, and
the times are those of whole calls. So each share is a lower bound.
"""

import math
import re
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

import fiedler

from .report import print_figure, print_title
from .sparse_workloads import data_file
from .timing import race
from .workloads import spiral


def _peak_flops(dtype: DTypeLike) -> float:
    a = np.ones((1500, 1500), dtype)
    (seconds,) = race([partial(np.matmul, a, a, out=a.copy())])
    return 2 * len(a) ** 3 / seconds


def _peak_bandwidth(size: int) -> float:
    """Of a += b, which reads two arrays of this many bytes and writes one."""
    a, b = np.ones(size // 8), np.ones(size // 8)
    (seconds,) = race([partial(np.add, a, b, out=a)])
    return 3 * size / seconds


def _kernel_product_flops() -> float:
    """Only those between the points and their boxes."""
    cloud = spiral()
    sums = fiedler.KernelSum(cloud.points, sigma=cloud.sigma)
    degree = int(re.findall(r"boxes of degree (\d+)", sums.plan.description)[0])
    terms = math.comb(degree + 3, 3)
    each = 2 * 2 * terms  # a multiply-add for each term, there and back
    x = np.random.default_rng(0).normal(size=len(cloud.points))
    (seconds,) = race([partial(sums.apply, x)], rounds=20)
    return each * len(x) / seconds


def _sparse_product_bandwidth(n: int = 100_000, signals: int = 8) -> float:
    """A step of a filter reads the matrix and three panels, and writes one."""
    random = np.random.default_rng(0)
    graph = fiedler.knn_graph(random.uniform(size=(n, 3)), 10)
    x = random.normal(3, size=(n, signals))  # a result far below x would be filtered again

    def run(time: float) -> fiedler.Filtered:
        return fiedler.filter(graph, x, fiedler.heat(time), method="chebyshev", details=True)

    short, long = race([partial(run, 1), partial(run, 30)], rounds=3)
    steps = run(30).degree - run(1).degree
    return float((4 * graph.weights.nnz + 12 * n + 4 * x.nbytes) * steps / (long - short))


def _transform_steps() -> float:
    """Factors times signals in a second. Each takes two multiply-adds, two loads and two stores."""
    transform = fiedler.gft(fiedler.read_graph(data_file("graphs/minnesota.mtx")))
    x = np.random.default_rng(0).normal(size=(transform.n, 64))
    (seconds,) = race([partial(transform.forward, x)], rounds=20)
    return float(transform.factors * x.shape[1] / seconds)


def _cosine_flops(size: int) -> int:
    return 1 if size == 1 else size + size**2 // 2 + _cosine_flops(size // 2)


def _denoiser_flops() -> float:
    """Each solve is counted with one iteration, the fewest that it takes."""
    compare, spread, products = 35, 17, 3 * 4
    constants = fiedler.Denoiser("patch").constants
    squares = np.add.outer(*[np.arange(-12, 13) ** 2] * 2)
    each = 0
    for disc, block in zip(constants["disc"], constants["block"].astype(int), strict=True):
        offsets = int(np.sum(squares <= disc)) // 2
        each += offsets * (compare + spread + products) + 15 * _cosine_flops(block) + 62 * block
    noisy = np.random.default_rng(0).normal(fiedler.read_image(data_file("set12/08.png")), 25)
    (seconds,) = race([partial(fiedler.denoise, noisy, 25)])
    return float(each * noisy.size / seconds)


def peaks_row() -> None:
    print_title("Shares of a core's peak: NumPy's matrix product, and its a += b")
    peaks = {
        "double arithmetic": (_peak_flops(np.float64), "Gflop/s"),
        "single arithmetic": (_peak_flops(np.float32), "Gflop/s"),
        "memory": (_peak_bandwidth(2**28), "GB/s"),
        "second cache": (_peak_bandwidth(2**17), "GB/s"),
    }
    for name, (peak, unit) in peaks.items():
        print_figure(name, peak / 1e9, unit=unit)

    def share(work: str, rate: float, bound: str) -> None:
        peak, unit = peaks[bound]
        print_figure(work, rate / 1e9, unit=unit)
        print_figure(f"    of {bound}", 100 * rate / peak, unit="%")

    share("kernel product, spiral", _kernel_product_flops(), "double arithmetic")
    share("sparse product, cube, 8 vectors", _sparse_product_bandwidth(), "memory")
    steps = _transform_steps()
    share("transform, Minnesota, 64 signals", 4 * steps, "double arithmetic")
    share("    its loads and stores", 32 * steps, "second cache")
    share("denoiser, 512 x 512", _denoiser_flops(), "single arithmetic")
