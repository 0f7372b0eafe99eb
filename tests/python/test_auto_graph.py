"""The graph of raw data, and the searches on single precision and on sparse rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

import fiedler
from dense_reference import normal
from raw_samples import blobs, moons, topics


def self_tuning(points, length, rank):
    distances = cdist(points, points)
    ordered = np.sort(distances, axis=1)
    radii = ordered[:, rank]
    arcs = np.exp(-4 * (distances / np.minimum.outer(radii, radii)) ** 2) + 1e-8
    arcs *= (distances > 0) & (distances <= ordered[:, [length]])
    return (arcs + arcs.T) / 2


@pytest.mark.parametrize("method", ["tree", "blocks", "cells", "hnsw"])
@pytest.mark.parametrize("dimensions", [3, 21])
@pytest.mark.parametrize("order", "CF")
def test_single_precision_gives_the_lists_of_its_values_in_double(method, dimensions, order):
    points = np.array(normal(500, dimensions) + 100, np.float32, order=order)
    points[7] = points[3]
    for queries in (None, points[:40] + np.float32(0.5)):
        single = fiedler.nearest_neighbors(points, 6, queries, method=method)
        double = fiedler.nearest_neighbors(points.astype(float), 6, queries, method=method)
        assert_array_equal(single.indices, double.indices)
        assert_array_equal(single.distances, double.distances)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("form", [np.float32, sparse.csr_array, sparse.csc_matrix])
def test_other_forms_of_rows_give_the_distances_of_a_dense_search(metric, form):
    points = topics(200)[0].toarray()
    points[5] = points[9]
    exact = cdist(points, points, metric)
    others = fiedler.nearest_neighbors(form(points), 8, metric=metric)
    assert (others.method == "sparse") == (form is not np.float32)
    assert_allclose(others.distances, np.sort(exact)[:, 1:9], atol=1e-7)
    assert_allclose(np.take_along_axis(exact, others.indices, 1), others.distances, atol=1e-7)
    assert (others.indices[5, 0], others.indices[9, 0], others.distances[5, 0]) == (9, 5, 0)
    queried = fiedler.nearest_neighbors(form(points), 8, points[:20], metric=metric)
    assert_allclose(queried.distances, np.sort(exact)[:20, :8], atol=1e-7)


@pytest.mark.parametrize("form", [np.float32, np.float64, sparse.csr_array])
@pytest.mark.parametrize("search", [fiedler.nearest_neighbors, fiedler.auto_graph])
def test_bad_rows_are_named(form, search):
    points = topics(40)[0].toarray()
    points[17] = 0
    with pytest.raises(ValueError, match=r"row 17 .* all zero"):
        search(form(points), metric="cosine")
    points[17, 2] = np.nan
    with pytest.raises(ValueError, match=r"17, (column )?2.* is nan"):
        search(form(points))


def test_self_tuning_weights_follow_their_formula():
    points = np.random.default_rng(0).random((300, 2))
    listed = fiedler.knn_graph(points, 7, weights="self-tuning").weights.toarray()
    assert_allclose(listed, self_tuning(points, 7, 7), rtol=1e-12)
    picked = fiedler.auto_graph(points)
    assert_allclose(picked.weights.toarray(), self_tuning(points, 30, 15), rtol=1e-12)
    assert "30 nearest neighbours" in picked.choice


def test_far_parts_get_one_bridge_between_their_facing_sides():
    points, classes = blobs([200, 200], [[0, 0], [50, 0]])
    across = fiedler.auto_graph(points).weights.toarray()[classes == 0][:, classes == 1]
    gaps = cdist(points[classes == 0], points[classes == 1])
    assert np.count_nonzero(across) == 1
    assert gaps[across > 0] < gaps.min() + 3


def test_the_components_keep_the_distances_of_points_in_a_subspace():
    inner = normal(300, 5)
    outer = inner @ np.linalg.qr(normal(200, 5, seed=1))[0].T + 1000
    graph = fiedler.auto_graph(outer)
    assert "50 principal components of the 200 columns" in graph.choice
    assert_allclose(graph.weights.toarray(), fiedler.auto_graph(inner).weights.toarray(), atol=1e-5)


def test_repeated_points_leave_a_connected_graph_on_all_rows():
    graph = fiedler.auto_graph(np.repeat(moons(200)[0], 40, axis=0))
    assert (graph.n, graph.components) == (8000, 1)
    assert "200 of the 8,000 points are distinct" in graph.choice


def test_copies_stay_equal_through_the_components():
    points = normal(101, 333)[np.random.default_rng(0).permutation(707) % 101]
    assert "101 of the 707 points are distinct" in fiedler.auto_graph(points).choice


def test_a_handful_of_points_and_colours_keep_the_kernel_graph():
    colours = np.round(blobs([6000, 6000], [[60] * 3, [180] * 3], 3)[0])
    for points, reason in ((normal(8, 2), "too few"), (colours, "colours")):
        graph = fiedler.auto_graph(points)
        assert isinstance(graph, fiedler.KernelGraph)
        assert reason in graph.choice
        assert_allclose(graph.degrees, fiedler.KernelGraph(points).degrees)
        assert pickle.loads(pickle.dumps(graph)).choice == graph.choice


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_standardizing_divides_each_column_by_its_deviation(form):
    points = np.column_stack([normal(200, 3) * [1, 1e4, 1e-3] + 7, np.full(200, 0.1)])
    expected = fiedler.auto_graph(np.append(points[:, :3] / points[:, :3].std(0), points[:, 3:], 1))
    found = fiedler.auto_graph(form(points), standardize=True)
    assert_allclose(found.weights.toarray(), expected.weights.toarray(), atol=1e-9)


def test_the_choice_names_columns_on_different_scales():
    frame = pd.DataFrame(normal(100, 2) * [1, 1000], columns=["age", "income"])
    assert "column 'income' spreads" in fiedler.auto_graph(frame).choice
    assert "spreads" not in fiedler.auto_graph(frame, standardize=True).choice
    with pytest.raises(ValueError, match="column 'name' holds more than numbers"):
        fiedler.auto_graph(frame.assign(name="ann"))
