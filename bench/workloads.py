"""The clouds that are timed, and exact sums to measure errors against."""

import functools
import gzip
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

import fiedler

Floats: TypeAlias = NDArray[np.float64]

POINTS = 100_000


@dataclass(frozen=True, eq=False)
class Cloud:
    name: str
    points: Floats
    sigma: float
    kernel: str = "gaussian"  # or "laplacian"

    def __str__(self) -> str:
        return f"{self.name}, {len(self.points):,} points, sigma {self.sigma:g}"


@functools.cache
def spiral(n: int = POINTS, sigma: float = 3.5) -> Cloud:
    return Cloud("spiral", fiedler.generate("spiral", n).points, sigma)


def crescent() -> Cloud:
    return Cloud("crescent", fiedler.generate("crescent", POINTS).points, 0.1)


def cusped_crescent() -> Cloud:
    return Cloud("crescent with the Laplacian kernel", crescent().points, 0.05, "laplacian")


def photograph() -> Cloud:
    from sklearn.datasets import load_sample_image  # kept out of processes that measure memory

    return Cloud("photograph", load_sample_image("china.jpg").reshape(-1, 3).astype(float), 90.0)


def scattered_spiral() -> Cloud:
    """The spiral with 100 points made outliers, 8 to 1000 sigma out, and two far clumps of 5000."""
    plain = spiral()
    random = np.random.default_rng(0)
    points = random.permutation(plain.points)
    directions = random.normal(size=(100, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    points[:100] += directions * plain.sigma * np.geomspace(8, 1000, 100)[:, np.newaxis]
    points[100:5100] += (1e4, 0, 0)
    points[5100:10100] += (0, -1e6, 1e6)
    return Cloud("spiral with outliers and far clumps", points, plain.sigma)


@dataclass(frozen=True, eq=False)
class Probe:
    """A vector, and some rows of its exact product with a cloud's kernel matrix."""

    cloud: Cloud
    x: Floats
    rows: NDArray[np.int64]
    exact: Floats

    def error(self, product: Floats) -> float:
        """The relative 2-norm error in the probe's rows."""
        return self.error_of_rows(product[self.rows])

    def error_of_rows(self, values: Floats) -> float:
        return float(np.linalg.norm(values - self.exact) / np.linalg.norm(self.exact))


@functools.cache
def probe(cloud: Cloud, rows: int = 400) -> Probe:
    """A vector of mixed sign, with sampled rows summed term by term."""
    random = np.random.default_rng(1)
    x = random.normal(size=len(cloud.points))
    sample = random.choice(len(x), rows, replace=False)
    axes = np.ascontiguousarray(cloud.points.T)

    def exact_row(row: int) -> float:
        squares = sum((axis - axis[row]) ** 2 for axis in axes)
        scaled = squares / cloud.sigma**2
        return float(np.exp(-scaled if cloud.kernel == "gaussian" else -np.sqrt(scaled)) @ x)

    return Probe(cloud, x, sample, np.array([exact_row(row) for row in sample]))


def fashion_mnist() -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """The 70,000 pictures as rows, and their classes (Xiao, Rasul and Vollgraf, 2017)."""
    folder = Path(os.environ.get("FASHION_MNIST", "/usr/share/datasets/fashion-mnist"))

    def read(kind: str, header: int) -> NDArray[np.uint8]:
        files = (folder / f"{part}-{kind}-ubyte.gz" for part in ("train", "t10k"))
        return np.frombuffer(
            b"".join(gzip.decompress(f.read_bytes())[header:] for f in files), "u1"
        )

    return read("images-idx3", 16).reshape(-1, 784), read("labels-idx1", 8)
