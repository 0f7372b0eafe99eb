"""Sparse graphs as operators, against dense matrices."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import fiedler
from dense_reference import LAPLACIANS, laplacian_of, normal, random_weights
from fiedler import FiedlerWarning, SparseGraph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", LAPLACIANS)
def test_products_match_the_dense_matrices(directed, kind):
    weights = random_weights(150, directed)
    graph = SparseGraph(weights, directed)
    x = normal(150, 11)
    assert_array_equal(graph.weights.toarray(), weights)
    assert_allclose(graph.degrees, weights.sum(axis=1))
    assert_allclose(graph.apply(x), weights @ x, atol=1e-13)
    assert_allclose(graph.laplacian(kind) @ x, laplacian_of(weights, kind) @ x, atol=1e-12)
    assert_allclose(graph.laplacian(kind).T @ x, laplacian_of(weights, kind).T @ x, atol=1e-12)
    assert graph.components == sparse.csgraph.connected_components(weights, directed=False)[0]
    assert graph.edges == np.count_nonzero(weights if directed else np.triu(weights))


def test_an_isolated_node_has_degree_zero_whatever_the_common_weight():
    weights = np.pad(0.1 * (1 - np.eye(7)), (0, 1))
    assert SparseGraph(weights).degrees[-1] == 0


def test_the_form_of_the_weights_does_not_matter():
    weights = np.ceil(5 * random_weights(40))
    wide = sparse.csr_array(weights)
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    frozen = sparse.csr_matrix(weights)
    for array in (frozen.data, frozen.indices, frozen.indptr):
        array.flags.writeable = False
    forms = [wide, frozen, weights.tolist(), np.asfortranarray(weights), weights[::-1].copy()[::-1]]
    forms += [wide.asformat(name) for name in ("csc", "coo", "lil", "dok", "bsr", "dia")]
    for dtype in (np.uint8, np.int64, np.float32):
        forms += [weights.astype(dtype), wide.astype(dtype)]
    for form in forms:
        assert_array_equal(SparseGraph(form).weights.toarray(), weights)
    assert_array_equal(SparseGraph(wide > 0).weights.toarray(), weights > 0)


def test_duplicates_are_summed_and_loops_and_zeros_dropped_in_a_copy():
    data, columns = np.int8([0, 100, 9, 100, 7]), [2, 1, 0, 1, 0]
    rows = sparse.csr_array((data, columns, [0, 4, 4, 5]), shape=(3, 3))
    listed = sparse.coo_array((data, ([0, 0, 0, 0, 2], columns)), shape=(3, 3))
    for given in (rows, listed):
        graph = SparseGraph(given, directed=True)
        assert_array_equal(graph.weights.toarray(), [[0, 200, 0], [0, 0, 0], [7, 0, 0]])
        assert graph.edges == 2
        assert_array_equal(given.data, [0, 100, 9, 100, 7])


def test_a_graph_pickles():
    graph = SparseGraph(random_weights(20, directed=True), directed=True)
    copy = pickle.loads(pickle.dumps(graph))
    assert copy.directed
    assert_array_equal(copy.weights.toarray(), graph.weights.toarray())


def test_a_weight_too_small_to_invert_is_reported():
    with pytest.warns(FiedlerWarning, match="1 of the 1 edges underflow"):
        assert SparseGraph([[0, 1e-320], [1e-320, 0]]).components == 2


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([[0, 1, 0], [1, 0, -2], [0, -2, 0]], r"entry \(1, 2\).* is -2; .* at least 0"),
        ([[0, 1], [3, 0]], r"not symmetric: entry \(0, 1\).*directed"),
        ([[0, 1, 0], [0, 0, 1], [1, 0, 0]], "not symmetric"),
        ([[0, 1, 2], [2, 0, 1], [1, 2, 0]], "not symmetric"),
        ([[0, np.nan], [np.nan, 0]], r"entry \(0, 1\).* is nan"),
        (np.ones((2, 3)), "2 rows and 3 columns"),
        (np.ones((0, 0)), "at least 1 row"),
        ([1, 2], "two axes"),
        (sparse.eye_array(2, dtype=complex), "real numbers"),
        (sparse.csr_array(([1.0], [5], [0, 1, 1]), shape=(2, 2)), "not a valid sparse matrix"),
        ("graph.mtx", "holds text"),
    ],
)
def test_bad_weights_are_named(weights, message):
    with pytest.raises(ValueError, match=message):
        SparseGraph(weights)


@pytest.mark.parametrize(
    "task",
    [
        lambda graph: fiedler.eigs(graph, 2),
        lambda graph: fiedler.cluster(graph, 2),
        lambda graph: fiedler.embed(graph, 1),
        lambda graph: fiedler.propagate(graph, [0, -1, 1]),
        lambda graph: fiedler.propagate(graph, [0, -1, 1], "phase-field"),
    ],
)
def test_tasks_that_need_symmetry_refuse_a_directed_graph(task):
    with pytest.raises(ValueError, match=r"is directed.* undirected"):
        task(SparseGraph(np.roll(np.eye(3), 1, axis=1), directed=True))
