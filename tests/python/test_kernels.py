"""Every kernel and windows, against scikit-learn's kernels and the formulas."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.feature_selection import mutual_info_classif
from sklearn.gaussian_process.kernels import RBF, Matern

import fiedler

SIGMA = 1.3
KERNELS = {
    "gaussian": RBF(SIGMA / np.sqrt(2)),
    "laplacian": Matern(SIGMA, nu=0.5),
    "matern32": Matern(SIGMA, nu=1.5),
    "matern52": Matern(SIGMA, nu=2.5),
    "multiquadric": lambda a, b: np.hypot(cdist(a, b), SIGMA),
    "inverse-multiquadric": lambda a, b: 1 / np.hypot(cdist(a, b), SIGMA),
}


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("method", ["direct", "nfft"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_sums_at_other_targets_keep_the_tolerance(kernel, method):
    random = np.random.default_rng(0)
    sources, targets = random.normal(size=(900, 2)), random.normal(1, 2, size=(400, 2))
    x = random.normal(size=900)
    sums = fiedler.KernelSum(sources, targets, kernel, SIGMA, 1e-7, method=method)
    assert sums.method == method
    assert relative_error(sums.apply(x), KERNELS[kernel](targets, sources) @ x) <= 1e-7


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_graph_with_windows_has_the_spectrum_of_the_mean_kernel(kernel):
    points = np.random.default_rng(0).normal(size=(600, 6))
    windows = np.array([[5, 0], [1, 3]])
    weights = np.mean([KERNELS[kernel](points[:, w], points[:, w]) for w in windows], axis=0)
    np.fill_diagonal(weights, 0)
    roots = np.sqrt(weights.sum(axis=1))
    expected = np.linalg.eigvalsh(np.eye(600) - weights / np.outer(roots, roots))[:5]

    graph = fiedler.KernelGraph(points, kernel, SIGMA, windows=windows)
    np.testing.assert_allclose(fiedler.eigs(graph, 5).values, expected, atol=1e-7)


def test_windows_follow_the_mutual_information_with_the_classes():
    random = np.random.default_rng(0)
    classes = random.integers(3, size=6000)
    points = random.normal(size=(6000, 5)) + np.outer(classes, [0.3, 0, 2, 0.6, 1])
    np.testing.assert_allclose(
        fiedler.mutual_information(points, classes),
        mutual_info_classif(points, classes, random_state=0),
        atol=0.03,
    )
    assert fiedler.form_windows(points, classes) == [[2, 4, 3], [0, 1]]
    assert fiedler.form_windows(points, classes, size=1, count=2) == [[2], [4]]
