"""Laplace and Poisson learning, the MBO scheme, and labels on raw data."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from sklearn import datasets

import fiedler
from dense_reference import normal
from raw_samples import blobs, few_labels, moons

POINTS = np.vstack([normal(150, 2), normal(150, 2)[:10]])
KNOWN = np.select(
    [np.isin(np.arange(160), rows) for rows in ([0, 5, 9], [20], [30, 31])], [2, 5, 7], -1
)
GIVEN = (KNOWN[:, np.newaxis] == [2, 5, 7]).astype(float)
GRAPHS = [fiedler.KernelGraph(POINTS, sigma=0.8), fiedler.knn_graph(POINTS, 6, 1.0)]
DIGITS, VALUES = datasets.load_digits(return_X_y=True)


def laplacian(graph):
    return np.diag(graph.degrees) - graph.apply(np.eye(graph.n))


@pytest.mark.parametrize("graph", GRAPHS, ids=repr)
def test_laplace_learning_is_the_harmonic_extension(graph):
    matrix, free = laplacian(graph), KNOWN < 0
    expected = GIVEN.copy()
    expected[free] = linalg.solve(matrix[free][:, free], -matrix[free] @ GIVEN)
    found = fiedler.propagate(graph, KNOWN, "laplace", tol=1e-11)
    assert_allclose(found.scores, expected, atol=1e-8)
    assert (found.method, found.converged) == ("laplace", True)


@pytest.mark.parametrize("graph", GRAPHS, ids=repr)
def test_poisson_learning_solves_for_centred_sources(graph):
    free = KNOWN < 0
    sources = (GIVEN - GIVEN[~free].mean(axis=0)) * ~free[:, np.newaxis]
    expected = linalg.pinvh(laplacian(graph)) @ sources
    expected -= np.average(expected, axis=0, weights=graph.degrees)
    found = fiedler.propagate(graph, KNOWN, "poisson", tol=1e-11)
    assert_allclose(found.scores[free], expected[free], atol=1e-8)
    assert_array_equal(found.labels[~free], KNOWN[~free])


@pytest.mark.parametrize("method", ["laplace", "poisson", "mbo", "auto"])
def test_each_component_keeps_to_its_own_labels(method):
    path = np.eye(4, k=1) + np.eye(4, k=-1)
    graph = fiedler.SparseGraph(linalg.block_diag(path, path, path, 0, 0))
    known = [3, -1, -1, 4, -1, 5, -1, -1, -1, -1, -1, -1, 4, -1]
    with pytest.warns(fiedler.FiedlerWarning, match="no label reaches 5 of the 14"):
        found = fiedler.propagate(graph, known, method)
    assert_array_equal(found.labels, [3, 3, 4, 4, 5, 5, 5, 5, -1, -1, -1, -1, 4, -1])
    assert found.converged


def test_mbo_keeps_the_sizes_that_it_is_given():
    points = np.random.default_rng(0).random((1000, 2))
    known = np.full(1000, -1)
    known[[points[:, 0].argmin(), points[:, 0].argmax()]] = 0, 1
    found = fiedler.propagate(points, known, "mbo", class_sizes=[3, 1])
    assert_allclose(np.bincount(found.labels), [750, 250], atol=15)


@pytest.mark.parametrize(("count", "method", "least"), [(1, "mbo", 0.85), (50, "laplace", 0.98)])
def test_auto_labels_digits(count, method, least):
    graph = fiedler.auto_graph(DIGITS)
    results = [fiedler.propagate(graph, few_labels(VALUES, count, seed)) for seed in range(4)]
    assert np.mean([result.labels == VALUES for result in results]) > least
    assert results[0].method == method


def test_auto_does_not_force_unequal_classes_to_one_size():
    points, classes = blobs([1200, 200, 60], 1.3 * normal(3, 10))
    assert np.mean(fiedler.propagate(points, few_labels(classes, 3)).labels == classes) > 0.95


def test_the_kernel_method_warns_when_most_labels_collapse():
    graph, known = fiedler.knn_graph(DIGITS), few_labels(VALUES, 5)
    with pytest.warns(fiedler.FiedlerWarning, match=r"one class took \d+% of the nodes"):
        assert np.mean(fiedler.propagate(graph, known, beta=1e5).labels == VALUES) < 0.6


@pytest.mark.parametrize(
    "form",
    [
        list,
        pd.Series,
        lambda names: pd.Series(names, dtype="category"),
        lambda names: pd.Series(names, dtype="string"),
        lambda names: np.array([name or "" for name in names]),
        lambda names: np.array([name or np.nan for name in names]),
        lambda names: [name or -1 for name in names],
        lambda names: {row: name for row, name in enumerate(names) if name},
    ],
)
def test_classes_may_be_names(form):
    points, classes = moons()
    names = np.array(["upper", "007"])
    known = [names[label].item() if label >= 0 else None for label in few_labels(classes, 1)]
    found = fiedler.propagate(points, form(known))
    assert_array_equal(found.labels, names[classes])
    assert_array_equal(found.classes, ["007", "upper"])


def test_a_network_takes_labels_by_node_and_leaves_none_where_no_name_arrives():
    network = nx.Graph([("ann", "bo"), ("bo", "cy"), ("cy", "di"), ("ed", "flo")])
    with pytest.warns(fiedler.FiedlerWarning, match="no label reaches 2"):
        found = fiedler.propagate(network, {"ann": "red", "di": "blue"})
    assert found.labels.tolist() == ["red", "red", "blue", "blue", None, None]
    with pytest.raises(ValueError, match="key 'al', which is no node"):
        fiedler.propagate(network, {"al": "red"})


def test_a_series_of_labels_goes_by_the_frames_index():
    points, classes = moons()
    frame, series = pd.DataFrame(points)[::-1], pd.Series(few_labels(classes, 1))
    assert_array_equal(fiedler.propagate(frame, series[series >= 0]).labels, classes[::-1])
    with pytest.raises(ValueError, match="in another order"):
        fiedler.propagate(frame, series)


@pytest.mark.parametrize("method", ["laplace", "poisson"])
@pytest.mark.parametrize("weight", [1e-300, 1.0, 1e300])
def test_a_tie_is_reached_at_any_scale(method, weight):
    graph = fiedler.SparseGraph(weight * nx.to_numpy_array(nx.star_graph(4)))
    found = fiedler.propagate(graph, [-1, 0, 1, -1, -1], method)
    assert found.reached.all()
    assert_array_equal(found.labels[1:3], [0, 1])


def test_copies_of_a_point_get_its_label():
    points, classes = (np.repeat(part, 5, axis=0) for part in moons(200))
    known = np.where(few_labels(classes, 2) < 0, np.nan, classes)
    assert_array_equal(fiedler.propagate(points, known).labels, classes)
