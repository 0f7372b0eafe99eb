"""The paper's model and its parts, against dense linear algebra."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from skimage import data as photos

import fiedler


def noisy_photo(rows, columns):
    clean = photos.camera()[120 : 120 + 2 * rows : 2, 200 : 200 + 2 * columns : 2]
    noisy = np.clip(clean + 18 * np.random.default_rng(0).normal(size=clean.shape), 0, 255)
    return np.rint(noisy)


def features(image, radius):
    patches = np.lib.stride_tricks.sliding_window_view(np.pad(image, radius), [2 * radius + 1] * 2)
    return patches.reshape(image.size, -1)


def dense_kernel(image, windows, sigma, radius, rows=slice(None)):
    points = features(image, radius) / sigma
    return sum(
        np.exp(-cdist(points[rows][:, w], points[:, w], "sqeuclidean")) for w in windows
    ) / len(windows)


@pytest.mark.parametrize(
    ("side", "whole", "radius"), [(40, False, 1), (330, True, 1), (330, True, 4)]
)
def test_the_kernel_has_the_dense_rows(side, whole, radius):
    image = np.clip(np.random.default_rng(0).normal(photos.camera()[:side, :side], 18), 0, 255)
    image = np.rint(image) if whole else image
    kernel = fiedler.AnovaKernel(image, 30, radius, tol=1e-6)
    x = np.random.default_rng(1).normal(size=image.size)
    rows = np.linspace(0, image.size - 1, 12).astype(int)
    expected = dense_kernel(image, kernel.windows, 30, radius, rows) @ x
    assert np.linalg.norm(kernel.apply(x)[rows] - expected) < 1e-6 * np.linalg.norm(expected)


def test_windows_rank_the_pixels_that_tell_most_first():
    rng = np.random.default_rng(0)
    stripes = 60 * rng.normal(size=(1, 90)) + 5 * rng.normal(size=(80, 90))
    windows = fiedler.anova_windows(stripes, 3)
    ranking = [feature for window in windows for feature in window]
    assert [len(window) for window in windows] == [3] * 16 + [1]
    assert sorted(ranking) == list(range(49))
    assert ranking[0] == 24
    assert {feature % 7 for feature in ranking[:7]} == {3}


@pytest.mark.parametrize("basis", ["unitary", "sparse", "plain"])
@pytest.mark.parametrize("preconditioner", ["jacobi", "row-norm", "none"])
def test_each_solver_gives_the_dense_solution(basis, preconditioner):
    image = noisy_photo(14, 17)
    options = {"basis": basis, "preconditioner": preconditioner, "tol": 1e-10}
    result = fiedler.denoise(image, model="anova", sigma=40, lam=0.1, mu=0.02, **options)
    weights = dense_kernel(image, result.windows, 40, 3)
    system = 0.1 * np.eye(image.size) + 0.02 * (np.diag(weights.sum(axis=1)) - weights)
    assert result.converged
    np.testing.assert_allclose(
        result.image.ravel(), np.linalg.solve(system, 0.1 * image.ravel()), atol=1e-6
    )
    assert result.condition == pytest.approx(1 + 0.4 * (weights.sum(axis=1).max() - 1))
    assert result.condition / 2 <= np.linalg.cond(system) <= result.condition


@pytest.mark.parametrize("basis", ["unitary", "sparse"])
@pytest.mark.parametrize("lam", [1, 1e-3, 1e-9])
def test_the_iterations_do_not_grow_as_lambda_falls(lam, basis):
    image = noisy_photo(30, 25)
    result = fiedler.denoise(
        image, model="anova", sigma=30, lam=lam, radius=2, tol=1e-8, basis=basis
    )
    assert result.converged
    assert result.iterations <= 15
    assert result.image.mean() == pytest.approx(image.mean(), rel=1e-12)


def test_too_few_iterations_are_reported():
    with pytest.warns(fiedler.FiedlerWarning, match="did not converge in 1 iter"):
        assert not fiedler.denoise(noisy_photo(14, 17), 18, "anova", max_iterations=1).converged


def test_the_bases_are_the_papers():
    v = np.array([3.0, -1, 0, 2, 4])
    sparse = np.diag(np.full(5, -v[0]))
    sparse[0] = sparse[:, 0] = v
    unitary, triangle = np.linalg.qr(sparse)
    np.testing.assert_allclose(fiedler.BasisChange(v, "sparse").apply(np.eye(5)), sparse)
    expected = unitary * np.sign(np.diag(triangle))
    np.testing.assert_allclose(fiedler.BasisChange(v).apply(np.eye(5)), expected, atol=1e-15)


@pytest.mark.parametrize("kind", ["unitary", "sparse"])
@pytest.mark.parametrize("first", [1.0, -2.0, 0.0, 1e-200])
def test_a_basis_splits_off_any_eigenvector(kind, first):
    v = np.array([first, 0, 1, -2, 0.5, 0])
    across = np.eye(6) - np.outer(v, v) / (v @ v)
    rest = np.random.default_rng(0).normal(size=(6, 6))
    matrix = across @ (rest + rest.T) @ across + 7 * (np.eye(6) - across)
    basis = fiedler.BasisChange(v, kind)
    x = basis.apply(np.eye(6))
    split = basis.apply(matrix @ x, inverse=True)
    np.testing.assert_allclose([split[0], split[:, 0]], [7 * np.eye(6)[0]] * 2, atol=1e-13)
    np.testing.assert_allclose(basis.apply(np.eye(6), transposed=True), x.T, atol=1e-14)
    np.testing.assert_allclose(
        basis.apply(x.T, inverse=True, transposed=True), np.eye(6), atol=1e-14
    )
