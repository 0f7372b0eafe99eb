"""KernelSum on awkward clouds and vectors, against all pairs.

The draws lie on both sides of these thresholds:

- 256 points (`always_direct`, `tile_width`), 512 and 1,024 (`chunk_rows`), and 4,096
  (`always_searched`, for repeated points);
- 200 or 2,000 pairs for a point (`point_in_pairs`), and 8 sources for a target;
- 3 dimensions (`axes`), and 8 (`long_row`);
- an axis of 8 sigma (`longest_low_rank_axis`), a cloud of 1.5 cut-offs, and an outlier 2**40 cells
  away (`farthest_cell`);
- 64 partners for a point (`most_stored_pairs_a_point`), and boxes of degree 9 (`highest_power`);
- 4 and 8 vectors (`largest_batch`, `pairwise_block`).
"""

import numpy as np

import fiedler
from drawn_clouds import (
    DECAYING,
    EPSILON,
    KERNELS,
    decades,
    draw_cloud,
    draw_windows,
    kernel_matrix,
    pick,
)
from hunting import hunt


def draw_targets(random, sources):
    n, dimensions = sources.shape
    count = pick(random, [1, 20, 300, 600], [1, 2, 4, 2])
    place = pick(random, ["among", "beside", "around"])
    if place == "among":
        jitter = pick(random, [0, 1e-9, 0.3]) * random.normal(size=(count, dimensions))
        return sources[random.integers(n, size=count)] + jitter
    distance = decades(random, 0, pick(random, [1, 1.5, 3]))
    if place == "around":
        directions = random.normal(size=(count, dimensions))
        return distance * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    targets = draw_cloud(random, count, dimensions, 3)
    targets[:, 0] += np.quantile(sources[:, 0], 0.9) - targets[:, 0].min() + distance
    return targets


def draw_vector(random, sources):
    n = len(sources)
    along = sources @ random.normal(size=sources.shape[1])
    noise = random.normal(size=n)
    ranks = np.argsort(np.argsort(along))
    vectors = [
        noise,
        np.ones(n),
        noise - noise.mean(),
        noise * decades(random, -16, 0, n),
        np.arange(n) == random.integers(n),
        np.cos(decades(random, 0, 1.3) * along),
        np.cos(decades(random, 0.5, 2) * sources[:, -1]),
        (-1.0) ** ranks,
        ranks < max(1, n // 20),
        along - along.mean(),
    ]
    return pick(random, vectors) * decades(random, -20, 20)


def kernel_sum_case(random):
    kernel = pick(random, KERNELS, [8, 1, 1, 1, 1, 1])
    dimensions = pick(random, [1, 2, 3, 5, 12], [6, 6, 3, 1, 1])
    windows = draw_windows(random, dimensions) if random.random() < 0.12 else None
    methods = ["auto", "auto", "direct"]
    methods += ["neighbors"] * (kernel in DECAYING)
    if windows or dimensions <= 3:
        methods += ["nfft"] * 2 + ["boxes"] * 3 * (kernel == "gaussian")
    method = pick(random, methods)
    tol = decades(random, -14, -1)
    widest = 300
    if method in ("nfft", "boxes"):  # their grids take most of the time
        widest = [100, 20, 5][1 if windows else dimensions - 1]
        if kernel != "gaussian" and not windows and dimensions == 3:
            tol = max(tol, 1e-5)

    low, high = pick(random, [(1, 30), (30, 257), (257, 1300), (4000, 4300)], [10, 20, 70, 1])
    sources = draw_cloud(random, random.integers(low, high), dimensions, widest)
    if kernel in DECAYING and random.random() < 0.02:
        sources[0] = 1e14
    targets = draw_targets(random, sources) if random.random() < 0.5 else None
    columns = pick(random, [1, 3, 5, 9], [3, 3, 1, 1])
    x = np.column_stack([draw_vector(random, sources) for _ in range(columns)])
    sigma = decades(random, -3, 3)
    origin = pick(random, [0, 1e3, 1e8], [4, 1, 1])
    sources = sigma * (sources + origin)
    targets = None if targets is None else sigma * (targets + origin)
    return judge(x, sources, targets, kernel, sigma, tol, windows, method)


def lattice_case(random):
    """Short waves on evenly spread points, alone or with a little of what does not cancel."""
    kernel = pick(random, KERNELS, [3, 1, 1, 1, 1, 1])
    dimensions = pick(random, [1, 2, 3], [3, 6, 1])
    shape = random.integers(*[(400, 2000), (20, 45), (8, 13)][dimensions - 1], dimensions)
    nodes = np.indices(shape).reshape(dimensions, -1).T
    nodes = pick(random, [nodes, random.permutation(nodes)])
    sources = nodes + pick(random, [0, 0.1, 0.5], [4, 1, 1]) * random.uniform(-1, 1, nodes.shape)
    targets = pick(random, [None, sources + 0.5], [4, 1])
    frequencies = np.pi * random.random((dimensions, 60))
    frequencies[1:, :45] = 0
    frequencies[0, [0, -1]] = np.pi
    taper = np.prod(np.sin(np.pi * (nodes + 0.5) / shape), axis=1, keepdims=True)
    x = np.cos(sources @ frequencies) * taper ** random.choice([0, 2, 6], 60)
    rest = pick(random, [0, 1, random.normal(size=x.shape)])
    x += decades(random, -2, 0, 60) * rest
    sigma = decades(random, 0.2, [2.5, 1.5, 1][dimensions - 1])
    tol = decades(random, -4 if dimensions == 3 else -9, -2)
    method = pick(random, ["auto", "nfft"] + ["boxes"] * (kernel == "gaussian"))
    return judge(x, sources, targets, kernel, sigma, tol, None, method)


def windows_case(random):
    """Vectors whose sums cancel in the mean of the windows, and not in each."""
    kernel = pick(random, KERNELS, [5, 1, 1, 1, 1, 1])
    count, n = random.integers(2, 7), random.integers(300, 700)
    windows = [[column] for column in range(count)]
    sources = draw_cloud(random, n, count, 10)
    targets = np.linspace(sources[:, 0].min(), sources[:, 0].max(), 700)[:, None] + np.zeros(count)
    x = random.normal(size=(n, 3))
    if random.random() < 0.5:  # a second sample has nearly the same columns, in another order
        moved = np.roll(sources, 1, axis=1) + decades(random, -9, -1) * random.normal(size=(n, 1))
        sources, x = np.vstack([sources, moved]), np.vstack([x, -x])
    else:
        matrix = kernel_matrix(targets, sources, kernel, 1.0, windows)
        basis = np.linalg.qr(matrix.T @ random.normal(size=(700, random.integers(4, 40))))[0]
        x -= basis @ (basis.T @ x)
    methods = ["auto", "nfft"] + ["neighbors"] * (kernel in DECAYING)
    method = pick(random, methods + ["boxes"] * (kernel == "gaussian"))
    return judge(x, sources, targets, kernel, 1.0, decades(random, -10, -1), windows, method)


def judge(x, sources, targets, kernel, sigma, tol, windows, method):
    sums = fiedler.KernelSum(sources, targets, kernel, sigma, tol, windows, method)
    if not sums.plan.converged:
        return "flagged"
    matrix = kernel_matrix(sources if targets is None else targets, sources, kernel, sigma, windows)
    size = max(matrix.max(), 1e-290)
    matrix /= size
    exact = matrix @ x
    # Rounding a distance changes the weight exp(-s) by s roundings, here and in the library.
    roundings = 100 + 4 * max(-np.log(size), 0)
    rounding = roundings * EPSILON * np.linalg.norm(matrix @ abs(x), axis=0)
    underflow = 1e-300 / size * np.maximum(abs(x).sum(axis=0), 1)
    errors = np.linalg.norm(sums.apply(x) / size - exact, axis=0)
    excess = errors / (tol * np.linalg.norm(exact, axis=0) + rounding + underflow + 1e-150)
    assert excess.max() <= 1, f"{excess.max():.3g} times tol = {tol:.1e}: {kernel}, {sums.plan}"
    return "right"


def test_no_kernel_sum_misses_its_tolerance_unflagged():
    hunt(kernel_sum_case, 100, most_flagged=0.02)


def test_a_repeated_sum_is_not_taken_from_a_tighter_plan_that_errs_more():
    assert kernel_sum_case(np.random.default_rng(101777)) == "right"


def test_no_wave_on_a_lattice_misses_its_tolerance_unflagged():
    hunt(lattice_case, 30, most_flagged=0.02)


def test_no_mean_of_windows_misses_its_tolerance_unflagged():
    hunt(windows_case, 12, most_flagged=0.02)
