"""Awkward clouds of points, and their kernel matrices in full."""

import numpy as np
from scipy.spatial.distance import cdist

DECAYING = ["gaussian", "laplacian", "matern32", "matern52"]
KERNELS = [*DECAYING, "inverse-multiquadric", "multiquadric"]
EPSILON = np.finfo(float).eps


def pick(random, choices, odds=None):
    chances = None if odds is None else np.divide(odds, sum(odds))
    return choices[random.choice(len(choices), p=chances)]


def decades(random, low, high, size=None):
    return 10 ** random.uniform(low, high, size)


def rounding_limit(tol):
    """The largest residual that the manual lets pass for rounding error."""
    return max(tol, min(1e4 * tol, 1e-6))


def draw_cloud(random, n, dimensions, widest):
    """Points in units of sigma. The bulk is at most `widest` across."""
    points = random.uniform(-0.5, 0.5, (n, dimensions))
    width = decades(random, -1.5, np.log10(widest))
    shape = pick(random, ["even", "bell", "graded", "grid", "thin", "copies", "hub", "parts"])
    if shape == "bell":
        points = random.normal(size=points.shape) / 5
    elif shape == "graded":
        points *= decades(random, -random.uniform(1, 8), 0, (n, 1))
    elif shape == "grid":
        side = int(np.ceil(n ** (1 / dimensions)))
        points = np.arange(n)[:, None] // side ** np.arange(dimensions) % side / side
    elif shape == "thin":
        points[:, 1:] *= decades(random, -8, -1)
    elif shape == "copies":
        sites = random.integers(max(1, int(n * decades(random, -1.5, 0))), size=n)
        points = points[sites] + pick(random, [0, 1e-15, 1e-9, 1e-4]) * points
    elif shape == "hub":
        points[: n * 9 // 10] *= decades(random, -6, -1)
    points = width * points
    if shape == "parts":
        gap = width + random.uniform(1, 8)
        points[:, 0] += gap * random.integers(random.integers(2, 5), size=n)
    if random.random() < 0.25:
        far = random.integers(n, size=random.integers(1, 5))
        points[far, -1] += width / 2 + decades(random, 0.3, pick(random, [1, 1.5, 6]), len(far))
    return points


def draw_windows(random, dimensions):
    count = random.integers(1, 4)
    sizes = random.integers(1, min(dimensions, 2) + 1, count)
    return [random.choice(dimensions, size, replace=False).tolist() for size in sizes]


def kernel_matrix(targets, sources, kernel, sigma, windows=None, dtype=float):
    if windows:
        return sum(
            kernel_matrix(targets[:, window], sources[:, window], kernel, sigma, dtype=dtype)
            for window in windows
        ) / len(windows)
    if dtype is float:
        squares = cdist(targets, sources, "sqeuclidean")
    else:
        columns = zip(targets.T.astype(dtype), sources.T.astype(dtype), strict=True)
        squares = sum(np.subtract.outer(*pair) ** 2 for pair in columns)
    squares /= dtype(sigma) ** 2
    if kernel == "gaussian":
        return np.exp(-squares)
    if kernel not in DECAYING:
        heights = sigma * np.sqrt(squares + 1)
        return heights if kernel == "multiquadric" else 1 / heights
    s = np.sqrt(squares * {"laplacian": 1, "matern32": 3, "matern52": 5}[kernel])
    if kernel == "laplacian":
        return np.exp(-s)
    return (1 + s if kernel == "matern32" else 1 + s + s * s / 3) * np.exp(-s)
