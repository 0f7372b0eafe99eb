"""The package and the command on a card, against dense computations and the processor.

Without a card these skip, and test_devices.py runs them on a stand-in.
"""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import expm_multiply
from scipy.spatial.distance import cdist

import fiedler

pytestmark = pytest.mark.skipif("cuda" not in fiedler.devices(), reason="there is no CUDA card")

KERNELS = {
    "gaussian": lambda r, sigma: np.exp(-((r / sigma) ** 2)),
    "laplacian": lambda r, sigma: np.exp(-r / sigma),
    "multiquadric": np.hypot,
    "inverse-multiquadric": lambda r, sigma: 1 / np.hypot(r, sigma),
    "matern32": lambda r, sigma: (1 + (s := 3**0.5 * r / sigma)) * np.exp(-s),
    "matern52": lambda r, sigma: (1 + (s := 5**0.5 * r / sigma) + s * s / 3) * np.exp(-s),
}


@pytest.fixture(autouse=True)
def card():
    """With one thread, "auto" takes the card even for small input."""
    threads = fiedler.threads()
    fiedler.set_threads(1)
    fiedler.set_device("cuda")
    yield
    fiedler.set_device("cpu")
    fiedler.set_threads(threads)


@contextmanager
def processor():
    fiedler.set_device("cpu")
    yield
    fiedler.set_device("cuda")


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def blobs(n, dimensions, gap=6.0):
    classes = np.arange(n) % 3
    return normal(n, dimensions) + gap * np.eye(3, dimensions)[classes], classes


def gaussian_weights(points, sigma):
    weights = KERNELS["gaussian"](cdist(points, points), sigma)
    np.fill_diagonal(weights, 0)
    return weights


def error(found, exact):
    return np.max(np.linalg.norm(found - exact, axis=0) / np.linalg.norm(exact, axis=0))


CLOUDS = {
    "normal": lambda: normal(1500, 40),
    "line": lambda: normal(1500, 1),
    "two": lambda: normal(2, 3),
    "far from the origin": lambda: 1e12 + normal(1500, 20),
    "tiny": lambda: 1e-200 * normal(700, 5),
    "huge": lambda: 1e200 * normal(700, 5),
    "tight clusters": lambda: 1e-4 * normal(1500, 17) + 1 + np.arange(1500)[:, None] % 2,
    "tighter clusters": lambda: 1e-11 * normal(1500, 17) + 1 + np.arange(1500)[:, None] % 2,
    "outliers": lambda: normal(1500, 6) * np.r_[1e6, 1e30, 1e100, np.ones(1497)][:, None],
    "all scales": lambda: normal(1500, 6) * np.logspace(-8, 8, 1500)[:, None],
    "lattice": lambda: 0.1 + 0.1 * np.indices((11, 11, 11)).reshape(3, -1).T,
    "bits": lambda: 1.0 + (normal(1500, 24) > 1),
    "one-hot": lambda: np.eye(600),
    "copies": lambda: normal(40, 30)[np.arange(1200) % 40],
    "all equal": lambda: np.ones((300, 9)),
}


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("cloud", CLOUDS)
def test_neighbors_equal_the_processors_to_the_bit(cloud, metric):
    points = CLOUDS[cloud]()
    for k, queries in ((15, None), (200, None), (4, 1.01 * points[::7])):
        arguments = (points, min(k, len(points) - 1), queries)
        found = fiedler.nearest_neighbors(*arguments, method="cuda", metric=metric)
        expected = fiedler.nearest_neighbors(*arguments, method="blocks", metric=metric)
        assert found.method == "cuda"
        assert np.array_equal(found.indices, expected.indices)
        assert np.array_equal(found.distances, expected.distances)


def test_auto_searches_many_dimensions_on_the_card_and_few_points_on_the_processor():
    points = normal(3000, 64)
    found = fiedler.nearest_neighbors(points, 5, approximate=True)
    assert found.method == "cuda"
    assert np.array_equal(found.indices, np.argsort(cdist(points, points), axis=1)[:, 1:6])
    assert fiedler.nearest_neighbors(points[:30], 5).method != "cuda"


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("dimensions", "offset"), [(1, 0), (10, 1e9), (100, 0)])
def test_sums_keep_every_tolerance(kernel, dimensions, offset):
    points = offset + normal(700, dimensions)
    sigma = 0.8 * dimensions**0.5
    x = np.c_[np.ones(700), normal(700, 9, seed=1)]
    exact = KERNELS[kernel](cdist(points, points), sigma) @ x
    for tol in (1e-2, 1e-4, 1e-5, 1e-6, 1e-8, 1e-13):
        sums = fiedler.KernelSum(points, sigma=sigma, kernel=kernel, tol=tol, method="cuda")
        assert (sums.plan.method, sums.plan.converged) == ("cuda", True)
        assert error(sums.apply(x), exact) <= tol
        assert error(sums.apply(x[:, 1]), exact[:, 1]) <= tol


def test_tol_picks_the_precision_and_outliers_alone_take_double():
    points = normal(1000, 10)

    def description(tol):
        return fiedler.KernelSum(points, sigma=3.0, tol=tol).plan.description

    assert description(1e-4).endswith("in single precision")
    assert description(1e-8).endswith("in double precision")
    points[:3] += 1e7
    assert description(1e-4).endswith("in single precision; 3 points in double")


def test_sums_that_cancel_keep_tol():
    points = normal(800, 6)
    matrix = KERNELS["gaussian"](cdist(points, points), 6.0)
    values, vectors = np.linalg.eigh(matrix)
    x = vectors[:, np.searchsorted(values, [1e-7, 1e-4, 1e-1])]
    sums = fiedler.KernelSum(points, sigma=6.0, tol=1e-4, method="cuda")
    assert error(sums.apply(x), matrix @ x) <= 1e-4


@pytest.mark.parametrize(("tol", "distance"), [(1e-2, 30), (1e-3, 10), (1e-7, 3000)])
def test_sums_that_cancel_within_a_small_far_cluster_keep_tol(tol, distance):
    points = 0.4 * normal(2030, 5)
    points[:30] += distance / 5**0.5
    points[1] = points[0] + 5e-4
    columns = KERNELS["gaussian"](cdist(points, points[:30]), 1.0)
    x = np.zeros((2030, 31))
    x[:30, 1:] = np.linalg.eigh(columns[:30])[1]
    x[:2, 0] = 1, -1
    sums = fiedler.KernelSum(points, sigma=1.0, tol=tol, method="cuda")
    with processor():  # the tighter plan is made on the sum's own card
        assert error(sums.apply(x), columns @ x[:30]) <= tol


@pytest.mark.parametrize("method", ["auto", "direct", "cuda"])
def test_separate_targets_are_summed_in_double_however_far_they_are(method):
    points, targets, x = normal(900, 8), 6 + normal(1100, 8, seed=1), normal(900, 3, seed=2)
    sums = fiedler.KernelSum(points, targets, sigma=1.0, tol=1e-3, method=method)
    assert sums.plan.description.startswith("all pairs on the")
    assert error(sums.apply(x), KERNELS["gaussian"](cdist(targets, points), 1.0) @ x) <= 1e-12


def test_windows_and_copies_are_summed():
    points, x = normal(500, 5)[np.arange(800) % 500], normal(800, seed=1)
    windows = [[0, 1, 2], [3, 4]]
    sums = fiedler.KernelSum(points, sigma=2.0, tol=1e-4, windows=windows, method="cuda")
    exact = np.mean([np.exp(-(cdist(points[:, w], points[:, w]) ** 2) / 4) @ x for w in windows], 0)
    assert error(sums.apply(x), exact) <= 1e-4


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-8])
def test_faint_degrees_are_right_relative_to_themselves_and_far_parts_are_apart(tol):
    points = 0.5 * normal(900, 5)
    points[:4, 0] = [8, -12, 30, 100]
    points[600:, 1] += 60
    graph = fiedler.KernelGraph(points, sigma=1.0, tol=tol, method="cuda")
    weights = gaussian_weights(points, 1.0)
    assert np.allclose(graph.degrees, weights.sum(axis=1), rtol=10 * tol, atol=0)
    assert graph.components == sparse.csgraph.connected_components(weights > 0)[0] == 3


@pytest.mark.parametrize("n", [1, 2])
def test_the_smallest_graphs_have_their_degrees(n):
    graph = fiedler.KernelGraph(np.eye(n, 4), sigma=1.0, tol=1e-3, method="cuda")
    assert np.allclose(graph.degrees, (n - 1) * np.exp(-2), rtol=1e-3, atol=0)


@pytest.mark.parametrize("tol", [1e-4, 1e-10])
def test_eigenpairs_converge_far_below_the_error_of_the_sums(tol):
    points, classes = blobs(1200, 10)
    graph = fiedler.KernelGraph(points, sigma=4.0, tol=tol)
    pairs = fiedler.eigs(graph, 6, tol=1e-11, method="lanczos")
    exact = np.linalg.eigvalsh(laplacian(gaussian_weights(points, 4.0), normed=True))
    assert (graph.plan.method, pairs.converged) == ("cuda", True)
    assert np.allclose(pairs.values, exact[:6], rtol=0, atol=tol)
    assert np.array_equal(fiedler.cluster(graph, 3).labels, classes)


def test_labels_equal_the_processors():
    points, classes = blobs(1200, 10)
    known = np.where(np.arange(1200) < 30, classes, -1)
    found = fiedler.propagate(fiedler.KernelGraph(points, sigma=2.5), known, balance=True)
    with processor():
        expected = fiedler.propagate(fiedler.KernelGraph(points, sigma=2.5), known, balance=True)
    assert np.array_equal(found.labels, expected.labels)


@pytest.mark.parametrize("tol", [1e-3, 1e-9])
def test_regression_keeps_its_true_residual(tol):
    points, targets = normal(1000, 6), normal(900, 6, seed=1)
    values = np.sin(points[:, 0]) + points[:, 1]
    model = fiedler.regress(points, values, sigma=2.0, ridge=0.1, tol=tol, method="cuda")
    matrix = KERNELS["gaussian"](cdist(points, points), 2.0) + 0.1 * np.eye(1000)
    assert error(matrix @ model.coefficients, values) <= tol
    exact = KERNELS["gaussian"](cdist(targets, points), 2.0) @ model.coefficients
    assert error(model.predict(targets), exact) <= tol


def test_a_sum_stays_on_its_card_and_threads_get_the_same_bits():
    sums = fiedler.KernelSum(normal(1000, 10), sigma=3.0, tol=1e-4, method="cuda")
    x = normal(1000, seed=1)
    expected = sums.apply(x)
    with processor(), ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(y, expected) for y in pool.map(sums.apply, [x] * 12))


def graph_with_hub(sigma):
    weights = fiedler.knn_graph(normal(3000, 2), 8, sigma).weights.tolil()
    weights[0, 1::3] = weights[1::3, 0] = 1
    return fiedler.SparseGraph(weights)


@pytest.mark.parametrize("kind", ["combinatorial", "normalized", "random-walk"])
@pytest.mark.parametrize(("sigma", "signals"), [(None, 1), (1.0, 11)])
def test_the_filter_equals_the_matrix_exponential(kind, sigma, signals):
    graph = graph_with_hub(sigma)
    x = normal(graph.n, signals)
    found = fiedler.filter(graph, x, fiedler.heat(0.5), 1e-10, laplacian=kind, details=True)
    matrix = laplacian(graph.weights, normed=kind == "normalized")
    if kind == "random-walk":
        matrix = sparse.diags(1 / graph.degrees) @ matrix
    assert (found.device, found.method) == ("cuda", "chebyshev")
    assert error(found.y, expm_multiply(-0.5 * matrix.tocsr(), x)) <= 1e-10


def test_a_matrix_is_filtered_in_its_own_order():
    matrix = laplacian(graph_with_hub(1.0).weights, normed=True).tocsr()
    x = normal(3000, 3)
    found = fiedler.filter(matrix, x, fiedler.heat(5), 1e-10, details=True)
    assert found.device == "cuda"
    assert error(found.y, expm_multiply(-5 * matrix, x)) <= 1e-10


def test_filtered_eigenpairs_equal_those_of_a_path():
    n = 3000
    path = fiedler.SparseGraph(sparse.diags([1.0, 1.0], [-1, 1], shape=(n, n)))
    pairs = fiedler.eigs(path, 30, laplacian="combinatorial", method="chebyshev")
    assert np.allclose(pairs.values, 2 - 2 * np.cos(np.pi * np.arange(30) / n), rtol=0, atol=1e-10)


@pytest.mark.parametrize("flags", ["--sigma 4 --tol 1e-4", "--neighbors 10 --metric cosine"])
def test_the_command_clusters_on_the_card(tmp_path, flags):
    points, classes = blobs(1500, 20, gap=10)
    np.save(tmp_path / "points.npy", points)
    arguments = f"cluster points.npy -k 3 --device cuda --threads 1 -o labels.npy --json {flags}"
    command = [os.environ["FIEDLER_COMMAND"], *arguments.split()]
    report = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert report["device"] == "cuda"
    assert "neighbors" in report or report["summation"]["method"] == "cuda"
    assert np.array_equal(np.load(tmp_path / "labels.npy"), classes)


def test_a_card_that_is_not_there_is_refused_with_the_list():
    with pytest.raises(ValueError, match="'cuda:99'; it must be one of 'cpu', 'cuda'"):
        fiedler.set_device("cuda:99")
    assert fiedler.device() == "cuda"
    fiedler.set_device("cuda:0")
    assert fiedler.device() == "cuda"
