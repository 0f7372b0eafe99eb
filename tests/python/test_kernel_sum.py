"""KernelSum against dense products."""

import numpy as np
import pytest

import fiedler
from dense_reference import kernel_matrix, normal, relative_error


@pytest.mark.parametrize("method", ["auto", "direct", "boxes", "nfft", "neighbors"])
@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("tol", [1e-4, 1e-10])
def test_every_method_keeps_the_tolerance(method, dimensions, tol):
    points, x = normal(700, dimensions), normal(700, seed=1)
    sums = fiedler.KernelSum(points, sigma=2.0, tol=tol, method=method)
    assert relative_error(sums.apply(x), kernel_matrix(points, points, 2.0) @ x) <= tol
    assert sums.plan.converged
    assert sums.method == method or (method == "auto" and sums.method != "auto")


@pytest.mark.parametrize("shape", [(300,), (300, 1), (300, 7)])
def test_result_has_a_row_for_each_target_and_the_axes_of_x(shape):
    sources, targets, x = normal(300, 5), normal(40, 5, seed=1), normal(*shape, seed=2)
    sums = fiedler.KernelSum(sources, targets, sigma=3.0)
    assert (sums.shape, sums.sigma) == ((40, 300), 3.0)
    assert relative_error(sums.apply(x), kernel_matrix(targets, sources, 3.0) @ x) <= 1e-8


def test_points_with_one_axis_are_one_column():
    product = fiedler.KernelSum([0, 1], [0, 2, 3]).apply([1, 0])
    assert relative_error(product, np.exp([0, -4, -9])) <= 1e-8


def test_plan_counts_repeated_points_once():
    sums = fiedler.KernelSum(np.tile(normal(50, 2), (40, 1)))
    assert sums.plan.distinct_points == 50


def test_fine_nfft_parameters_by_hand_are_accurate():
    points, x = normal(500, 2), normal(500, seed=1)
    nfft = fiedler.NfftParameters(bandwidth=64, cutoff=7, smoothness=7, boundary=0.0)
    sums = fiedler.KernelSum(points, sigma=1.5, method="nfft", nfft=nfft)
    assert relative_error(sums.apply(x), kernel_matrix(points, points, 1.5) @ x) <= 1e-8


@pytest.mark.parametrize("planned", [fiedler.KernelSum, fiedler.KernelGraph])
def test_coarse_nfft_parameters_warn_at_the_callers_line(planned):
    nfft = fiedler.NfftParameters(bandwidth=16, cutoff=2)
    with pytest.warns(fiedler.FiedlerWarning) as caught:
        plan = planned(normal(500, 2), sigma=2.0, method="nfft", nfft=nfft).plan
    assert not plan.converged
    assert plan.error > 1e-8
    assert tuple(str(warning.message) for warning in caught) == plan.warnings
    assert caught[0].filename == __file__


@pytest.mark.parametrize("method", ["auto", "boxes", "nfft"])
@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("distance", [2, 4, 7])
def test_sums_at_far_targets_keep_tol_relative_to_themselves(method, dimensions, distance):
    random = np.random.default_rng(0)
    sources, targets = (0.7 * random.random((n, dimensions)) for n in (289, 1500))
    targets[:, 0] += distance
    exact = kernel_matrix(targets, sources, 1.0)
    for tol in (1e-3, 1e-12):
        sums = fiedler.KernelSum(sources, targets, tol=tol, method=method)
        for x in (np.ones(289), normal(289), np.eye(289)[0]):
            assert relative_error(sums.apply(x), exact @ x) <= tol


@pytest.mark.parametrize(
    ("kernel", "method", "shape", "width"),
    [
        ("gaussian", "boxes", (100_000, 1), 30),
        ("gaussian", "nfft", (30_000, 2), 5),
        ("matern52", "nfft", (30_000, 1), 10),
    ],
)
def test_waves_keep_the_tolerance_on_a_crowded_cloud(kernel, method, shape, width):
    points = np.random.default_rng(0).uniform(0, width, shape)
    x = np.cos(np.outer(points[:, 0], np.geomspace(4, 60, 12)) + 1)
    exact = fiedler.KernelSum(points, points[:400], kernel, method="direct").apply(x)
    sums = fiedler.KernelSum(points, kernel=kernel, tol=1e-4, method=method).apply(x)
    errors = np.linalg.norm(sums[:400] - exact, axis=0) / np.sqrt(400)
    assert (errors <= 1e-4 * np.linalg.norm(sums, axis=0) / np.sqrt(len(x))).all()


def test_sums_that_cancel_on_a_tiny_cloud_keep_the_tolerance():
    random = np.random.default_rng(0)
    sources, targets = random.uniform(0, 0.037, (2, 300, 2))
    basis = np.linalg.qr(np.column_stack([np.ones(300), sources, sources**2]))[0]
    x = random.normal(size=300)
    x -= basis @ (basis.T @ x)
    sums = fiedler.KernelSum(sources, targets, tol=1e-5, method="boxes").apply(x)
    assert relative_error(sums, kernel_matrix(targets, sources, 1.0) @ x) <= 1e-5


def test_a_single_source_among_repeated_points_keeps_the_tolerance():
    points = np.repeat(np.random.default_rng(0).uniform(0, 15, (36, 2)), 20, axis=0)
    sources = np.eye(720)[:, ::20]
    exact = kernel_matrix(points, points, 1.0) @ sources
    for tol in np.geomspace(1e-9, 1e-3, 13):
        errors = fiedler.KernelSum(points, tol=tol, method="boxes").apply(sources) - exact
        assert (np.linalg.norm(errors, axis=0) <= tol * np.linalg.norm(exact, axis=0)).all()


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize("difference", [1e-2, 1e-4])
def test_windows_that_cancel_each_other_keep_the_tolerance(difference, tol):
    random = np.random.default_rng(0)
    sample = random.normal(size=(1000, 2)) + np.array([1, 0])
    sources = np.vstack([sample, sample[:, ::-1] + difference * random.normal(size=sample.shape)])
    targets = np.linspace([-3, -3], [3, 3], 1000)
    x = np.repeat([1.0, -1.0], 1000)
    exact = sum(kernel_matrix(targets[:, [i]], sources[:, [i]], 1.0) for i in (0, 1)) @ x / 2
    sums = fiedler.KernelSum(sources, targets, tol=tol, windows=[[0], [1]])
    assert sums.plan.method != "direct"
    assert relative_error(sums.apply(x), exact) <= tol


@pytest.mark.parametrize(
    ("kernel", "sigma", "tol", "frequency", "taper"),
    [
        ("matern32", 8, 1e-6, np.pi, 0),
        ("matern32", 16, 1e-8, np.pi, 0),
        ("matern52", 4, 1e-4, 3.06229, 6),
    ],
)
def test_stripes_on_a_lattice_keep_the_tolerance(kernel, sigma, tol, frequency, taper):
    points = np.indices((50, 50), float).reshape(2, -1).T
    x = np.cos(frequency * points[:, 0]) * np.sin(np.pi * (points + 0.5) / 50).prod(axis=1) ** taper
    exact = fiedler.KernelSum(points, kernel=kernel, sigma=sigma, method="direct").apply(x)
    sums = fiedler.KernelSum(points, kernel=kernel, sigma=sigma, tol=tol, method="nfft")
    assert relative_error(sums.apply(x), exact) <= tol


def test_a_wave_as_long_as_a_grid_cell_keeps_the_tolerance_with_a_slowly_decaying_kernel():
    points = np.arange(2000.0)
    x = np.cos(0.79229 * points) * np.sin(np.pi * (points + 0.5) / 2000) ** 2
    sums = fiedler.KernelSum(points, kernel="inverse-multiquadric", sigma=30, tol=1e-4)
    exact = 1 / np.hypot(points[:, None] - points, 30) @ x
    assert relative_error(sums.apply(x), exact) <= 1e-4
