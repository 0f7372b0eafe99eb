"""`regress` and `predict` on awkward data, against kernel matrices in long double.

The draws lie on both sides of these thresholds:

- 32 points (`sampled_rows`), 48 (`smallest_round`), 64 (`strip`, of the dense solver), 128 (the
  least span of the sparse factor), 256 (`always_direct`, `tile_rows`) and 2,048 (`strip`, of the
  sampled rows);
- the costs at which `auto` leaves the dense solver, and `predict` leaves all pairs;
- 3 dimensions, and a ridge of 1e-14 times the norm (`least_ridge`);
- weights that vary by 1e4 (`scaled_rows_allowance`, squared).

`test_a_fit_beyond_the_dense_limit` covers 12,000 points (`largest_dense`).
"""

import numpy as np
import pytest

import fiedler
from drawn_clouds import (
    EPSILON,
    KERNELS,
    decades,
    draw_cloud,
    draw_windows,
    kernel_matrix,
    pick,
    rounding_limit,
)
from hunting import hunt

norm = np.linalg.norm


def draw_values(random, points):
    n = len(points)
    smooth = np.sin(points @ random.normal(size=points.shape[1]) + 1)
    noise = random.normal(size=n)
    spike = np.arange(n) == random.integers(n)
    values = pick(random, [smooth, smooth + 0.1 * noise, noise, 1e6 + smooth, smooth + 1e6 * spike])
    return values * decades(random, -10, 10)


def draw_point_weights(random, n):
    span = random.uniform(0, 16)
    some = np.arange(n) < random.integers(1, 4)
    choices = [np.ones(n), decades(random, -span, 0, n), np.where(some, 10**span, 1)]
    return pick(random, [*choices, 1.0 * (some | (random.random(n) < 0.7))], [6, 2, 2, 1])


def check_fit(model, values, weights, intercept, what):
    dtype = np.longdouble if len(weights) < 300 else float
    matrix = kernel_matrix(
        model.points, model.points, model.kernel, model.sigma, model.windows, dtype
    )
    kept = weights > 0
    assert not model.coefficients[~kept].any()
    matrix, weights = matrix[np.ix_(kept, kept)], weights[kept].astype(dtype)
    roots = np.sqrt(weights)
    equalized = 1 / np.sqrt(matrix[0, 0] + model.ridge / weights)
    for y, a, offset in zip(
        values[kept].T, model.coefficients[kept].T, model.intercept, strict=True
    ):
        residual = abs(y - offset - matrix @ a - model.ridge / weights * a)
        residual = np.maximum(residual - 4 * EPSILON * (abs(y) + abs(offset)), 0)
        centred = y - y[0] - weights @ (y - y[0]) / weights.sum() if intercept else y
        rounding = 16 * EPSILON * (matrix @ abs(a))
        if model.solver != "dense":
            rounding += 4e-14 * norm(matrix) * norm(a) / len(a)
        beyond = np.maximum(residual - rounding, 0)
        for scales, allowance in [(roots, 1), (equalized, 100)]:
            size = allowance * norm(scales * centred)
            assert norm(scales * beyond) <= model.tol * size, f"residual, {allowance}: {what}"
            limit = 2 * rounding_limit(model.tol)
            assert norm(scales * residual) <= limit * size, f"rounding, {allowance}: {what}"
        if intercept:
            assert abs(a.sum()) <= 1e-12 * abs(a).sum(), f"sum of the coefficients: {what}"


def check_predictions(model, targets, what):
    matrix = kernel_matrix(targets, model.points, model.kernel, model.sigma, model.windows)
    errors = model.predict(targets) - model.intercept - matrix @ model.coefficients
    terms = np.maximum(matrix, matrix.mean()) @ abs(model.coefficients) + abs(model.intercept)
    allowed = model.tol * model.scales * np.sqrt(len(targets)) + 100 * EPSILON * norm(terms, axis=0)
    assert (norm(errors, axis=0) <= allowed).all(), f"predictions: {what}"


def regress_case(random):
    kernel = pick(random, KERNELS, [8, 2, 1, 1, 1, 1])
    dimensions = pick(random, [1, 2, 3, 6], [4, 4, 2, 1])
    windows = draw_windows(random, dimensions) if random.random() < 0.1 else None
    low, high = pick(random, [(1, 70), (70, 257), (257, 500), (2000, 2200)], [100, 65, 35, 1])
    n = random.integers(low, high)
    solvers = ["auto", "auto", "dense", "low-rank", "low-rank", "plain"]
    solver = pick(random, solvers + ["sparse"] * 2 * (kernel != "multiquadric"))
    method = "auto"
    if solver != "dense" and dimensions <= 2 and kernel == "gaussian":
        method = pick(random, ["auto", "boxes", "nfft", "neighbors", "direct"])
    points = draw_cloud(random, n, dimensions, 20)
    values = np.column_stack([draw_values(random, points) for _ in range(pick(random, [1, 1, 3]))])
    weights = draw_point_weights(random, n)
    easy = solver == "plain" or n > 1000  # so that the iterations take little time
    ridge = pick(random, [decades(random, -3, 2), decades(random, -12, -3), 0], [10, 5, 1])
    if easy:
        ridge = decades(random, -2, 2)
    tol = pick(random, [1e-8, decades(random, -14, -1)])
    sigma = decades(random, -1, 1)
    intercept = random.random() < 0.4

    options = {"intercept": intercept, "weights": weights, "solver": solver, "max_iterations": 500}
    model = fiedler.regress(
        sigma * points, values, kernel, sigma, ridge, tol, windows, method, **options
    )
    if not model.converged:
        assert model.warnings
        return "flagged"
    what = f"{kernel}, {model.solver}, {method}, n = {n}, ridge {ridge:.1e}, tol {tol:.1e}"
    check_fit(model, values, weights, intercept, what)
    count = 3000 if n > 1000 else 50
    spread = decades(random, -2, 1.3) * random.normal(size=(count, dimensions))
    check_predictions(model, sigma * (points[random.integers(n, size=count)] + spread), what)
    return "right"


def test_no_wrong_fit_is_marked_as_converged():
    hunt(regress_case, 100, most_flagged=0.25)


@pytest.mark.parametrize("n", [12_000, 12_001])
def test_a_fit_beyond_the_dense_limit(n):
    random = np.random.default_rng(n)
    points, values = random.uniform(0, 10, (n, 1)), random.normal(size=n)
    model = fiedler.regress(points, values, sigma=1.0, ridge=1e-3)
    rows = kernel_matrix(points[:300], points, "gaussian", 1.0)
    residual = rows @ model.coefficients + 1e-3 * model.coefficients[:300] - values[:300]
    assert norm(residual) <= 1e-8 * norm(values[:300])
