"""Nearest neighbours and their graph, against a sort of all distances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import fiedler
from dense_reference import normal
from fiedler import FiedlerWarning, knn_graph, nearest_neighbors

EXACT = ["tree", "blocks"]


def sorted_lists(points, k, queries=None):
    distances = cdist(points if queries is None else queries, points)
    if queries is None:
        np.fill_diagonal(distances, np.inf)
    indices = np.argsort(distances, axis=1, kind="stable")[:, :k]
    return indices, np.take_along_axis(distances, indices, axis=1)


def check_lists(points, k, queries=None, **options):
    found = nearest_neighbors(points, k, queries, **options)
    indices, distances = sorted_lists(points, k, queries)
    assert_array_equal(found.indices, indices)
    assert_allclose(found.distances, distances, rtol=1e-14)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("dimensions", "k"), [(1, 1), (3, 10), (9, 70), (43, 5), (200, 10)])
def test_lists_are_exact_in_any_dimension(method, dimensions, k):
    points = normal(800, dimensions)
    check_lists(points, k, method=method)
    check_lists(points, k, normal(400, dimensions, seed=1), method=method)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("k", [1, 7, 60, 499])
@pytest.mark.parametrize("dimensions", [2, 6, 20])
def test_ties_and_copies_go_to_the_lower_row(method, k, dimensions):
    points = np.random.default_rng(0).integers(-1, 2, (500, dimensions)).astype(float)
    points[::2] *= -1  # makes zeros of both signs
    check_lists(points, k, method=method)
    check_lists(points, k + 1, points[:50] + 0.5, method=method)


@pytest.mark.parametrize("method", [*EXACT, "hnsw", "cells"])
def test_cancellation_picks_no_wrong_neighbour(method):
    points = normal(450, 30)
    points[:150] += 1e8
    points[150:200] = 1e-9 * points[150:200] + 3
    points[-1] = 1e40
    check_lists(points[:-1] + 1e3, 4, method=method)
    found = nearest_neighbors(points, 4, method=method)
    assert_array_equal(found.indices[:-1], sorted_lists(points, 4)[0][:-1])


@pytest.mark.parametrize("method", [*EXACT, "hnsw", "cells"])
@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
def test_squares_neither_overflow_nor_underflow(method, scale):
    points = normal(100, 4)
    found = nearest_neighbors(scale * points, 3, method=method)
    indices, distances = sorted_lists(points, 3)
    assert_array_equal(found.indices, indices)
    assert_allclose(found.distances, scale * distances, rtol=1e-14)


@pytest.mark.parametrize("method", [*EXACT, "hnsw", "cells"])
def test_two_equal_rows_list_each_other_and_not_themselves(method):
    found = nearest_neighbors([[1, 2], [5, 5], [1, 2]], 1, method=method)
    assert_array_equal(found.indices.ravel(), [2, 0, 0])


def test_a_great_many_copies_of_one_point_list_the_first_ones():
    graph = knn_graph(np.ones((200_000, 5)), 2)
    assert_array_equal(graph.degrees[:4], [199_999, 199_999, 2, 2])
    assert graph.edges == 2 * 199_998 + 1


def test_the_search_follows_the_clouds_own_dimension():
    plane = normal(8000, 2) @ normal(2, 12)
    assert nearest_neighbors(plane).method == "tree"
    assert nearest_neighbors(plane, approximate=True).method == "tree"
    assert nearest_neighbors(normal(8000, 12)).method == "blocks"


def test_the_approximate_search_finds_nearly_all():
    points, queries = normal(1500, 24), normal(100, 24, seed=1)
    for asked in (None, queries):
        found = nearest_neighbors(points, 10, asked, method="hnsw")
        expected = sorted_lists(points, 10, asked)[0]
        assert (found.indices[:, :, None] == expected[:, None, :]).any(axis=2).mean() > 0.98
        origins = points if asked is None else asked
        lengths = np.linalg.norm(points[found.indices] - origins[:, None], axis=2)
        assert_allclose(found.distances, lengths)
        assert found.recall > 0.98


@pytest.mark.usefixtures("restore_threads")
@pytest.mark.parametrize("method", [*EXACT, "hnsw", "cells"])
def test_the_threads_do_not_change_the_lists(method):
    lists = []
    for threads in (1, 3):
        fiedler.set_threads(threads)
        lists.append(nearest_neighbors(normal(1600, 20), method=method, seed=4).indices)
    assert_array_equal(*lists)


@pytest.mark.parametrize("sigma", [None, 0.7])
def test_the_graph_is_the_union_of_the_lists(sigma):
    points = normal(300, 3)
    indices, distances = sorted_lists(points, 10)
    arcs = np.zeros((300, 300))
    np.put_along_axis(arcs, indices, np.exp(-((distances / sigma) ** 2)) if sigma else 1, axis=1)
    weights = knn_graph(points, sigma=sigma).weights
    assert weights.format == "csr"
    assert weights.has_canonical_format
    assert_allclose(weights.toarray(), np.maximum(arcs, arcs.T), rtol=1e-13)


def test_weights_that_underflow_are_reported():
    with pytest.warns(FiedlerWarning, match="1 of the 2 edges underflow.*raise sigma"):
        graph = knn_graph([0, 1, 100], 1, sigma=1)
    assert (graph.edges, graph.components) == (1, 2)


def test_the_form_of_the_points_does_not_matter():
    points = np.random.default_rng(0).integers(0, 100, (200, 3))
    frozen = points.astype(float)
    frozen.flags.writeable = False
    strided = np.repeat(frozen, 2, axis=1)[:, ::2]
    expected = knn_graph(frozen.copy(), sigma=20).weights.toarray()
    for form in (points, points.astype(np.float32), np.asfortranarray(frozen), frozen, strided):
        assert_array_equal(knn_graph(form, sigma=20).weights.toarray(), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: knn_graph(normal(10, 2)), "neighbors is 10; it must be between 1 and 9"),
        (lambda: knn_graph(normal(10, 2), 0), "neighbors is 0"),
        (lambda: knn_graph(normal(10, 2), 2.5), "neighbors must be an integer"),
        (lambda: knn_graph(normal(10, 2), 2, 0), "sigma is 0; .* above 0"),
        (lambda: knn_graph(normal(10, 2), 2, np.nan), "sigma is nan"),
        (lambda: knn_graph(normal(10, 2), 2, approximate="no"), "True or False"),
        (lambda: knn_graph([[0, 1], [np.inf, 1]], 1), "row 1, column 0"),
        (lambda: knn_graph(np.zeros((0, 2))), "at least 1 point"),
        (lambda: knn_graph([[0, 1]], 1), "at least 2"),
        (lambda: knn_graph(np.zeros(100_000), 50_000), "at most 10737"),
        (lambda: nearest_neighbors([0, 1], 3, [0]), "between 1 and 2"),
        (lambda: nearest_neighbors([0, 1], 1, [[0, 1]]), "queries has 2 columns"),
        (lambda: nearest_neighbors([0, 1], 1, method="ball"), "'tree', 'blocks'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("method", [*EXACT, "hnsw", "cells"])
@pytest.mark.parametrize("queries", [None, normal(60, 12, seed=1)], ids=["all", "queries"])
def test_cosine_lists_ignore_the_lengths_of_rows(method, queries):
    points = normal(300, 12)
    distances = cdist(points if queries is None else queries, points, "cosine")
    if queries is None:
        np.fill_diagonal(distances, np.inf)
    stretched = points * np.logspace(-300, 300, 300)[:, None]
    found = nearest_neighbors(stretched, 5, queries, method=method, metric="cosine")
    assert_array_equal(found.indices, np.argsort(distances, axis=1)[:, :5])
    assert_allclose(found.distances, np.sort(distances, axis=1)[:, :5], rtol=1e-12)


def test_cosine_distances_of_multiples_small_angles_and_opposites():
    found = nearest_neighbors([[1, 0], [3, 0], [1, 1e-10], [-2, 0]], 3, metric="cosine")
    assert_array_equal(found.indices[0], [1, 2, 3])
    assert_allclose(found.distances[0], [0, 5e-21, 2], rtol=1e-15)


def test_the_cosine_graph_weighs_by_the_cosine_distance():
    weights = knn_graph([[2, 0], [5, 5], [-1, 0]], 1, 0.5, metric="cosine").weights.toarray()
    near, far = np.exp(-((np.array([1 - 0.5**0.5, 1 + 0.5**0.5]) / 0.5) ** 2))
    assert_allclose(weights, [[0, near, 0], [near, 0, far], [0, far, 0]], rtol=1e-13)


def test_cosine_refuses_a_row_of_zeros_by_its_number():
    with pytest.raises(ValueError, match=r"points: row 2 .* is all zero"):
        knn_graph([[1, 0], [0, 1], [0, 0]], 1, metric="cosine")
    with pytest.raises(ValueError, match=r"queries: row 0 .* is all zero"):
        nearest_neighbors(np.eye(2), 1, [[0, 0]], metric="cosine")
    with pytest.raises(ValueError, match="'euclidean', 'cosine'"):
        nearest_neighbors(np.eye(2), 1, metric="manhattan")
