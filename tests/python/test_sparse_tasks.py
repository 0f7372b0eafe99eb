"""The tasks on sparse graphs, against closed forms and SciPy's direct solvers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

import fiedler
from dense_reference import LAPLACIANS, laplacian_of, normal, random_weights, relative_error
from fiedler import FiedlerWarning, SparseGraph


def from_edges(n, first, second, weights=1.0):
    arcs = sparse.coo_array((np.broadcast_to(weights, len(first)), (first, second)), shape=(n, n))
    return SparseGraph(arcs + arcs.T)


def path(n, weights=1.0):
    return from_edges(n, np.arange(n - 1), np.arange(1, n), weights)


def sparse_laplacian(graph, normalized):
    return sparse.csc_array(sparse.csgraph.laplacian(graph.weights, normed=normalized))


def two_rings():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 1200)
    ring = np.arange(1200) % 2
    points = (1 + ring[:, None]) * np.c_[np.cos(angles), np.sin(angles)] + 0.05 * normal(1200, 2)
    weights = fiedler.knn_graph(points, 12).weights.tolil()
    weights[2, 3] = weights[3, 2] = 0.01
    return SparseGraph(weights), ring


CYCLE = from_edges(20, np.arange(20), np.roll(np.arange(20), 1))
TRIANGLES = SparseGraph(np.kron(np.eye(3), np.ones((3, 3))))
STAR = from_edges(11, [0] * 10, np.arange(1, 11))
HUBS = from_edges(6, [0, 0, 0, 1, 1], [1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    ("graph", "kind", "values"),
    [
        (CYCLE, "normalized", 1 - np.cos(np.pi / 10 * np.array([0, 1, 1, 2, 2]))),
        (TRIANGLES, "normalized", [0, 0, 0, 1.5]),
        (STAR, "normalized", [0, *[1] * 9, 2]),
        (SparseGraph(sparse.csr_array((5, 5))), "normalized", [0, 0, 0]),
        (HUBS, "combinatorial", [0, (5 - 17**0.5) / 2]),
    ],
)
def test_small_graphs_have_their_known_spectra(graph, kind, values):
    pairs = fiedler.eigs(graph, len(values), kind)
    assert_allclose(pairs.values, values, atol=1e-12)
    assert_allclose(pairs.vectors.T @ pairs.vectors, np.eye(len(values)), atol=1e-12)


def test_two_cliques_joined_by_a_faint_edge_split_exactly():
    weights = np.kron(np.eye(2), np.ones((50, 50)))
    weights[0, 50] = weights[50, 0] = 1e-12
    assert_array_equal(fiedler.cluster(SparseGraph(weights), 2).labels, np.repeat([0, 1], 50))


def test_a_paths_vectors_have_the_same_signs_for_every_seed():
    first, *others = (fiedler.eigs(path(300), 4, seed=seed).vectors for seed in range(3))
    for vectors in others:
        assert_allclose(vectors, first, atol=1e-6)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", LAPLACIANS)
@pytest.mark.parametrize(("shift", "scale"), [(1, 1), (1e-3, 5), (-2, -30)])
def test_solves_match_dense_ones(directed, kind, shift, scale):
    weights = random_weights(150, directed)
    b = normal(150, 3)
    found = fiedler.solve(SparseGraph(weights, directed), b, shift, scale, kind)
    assert found.converged
    assert found.method == ("gmres" if directed or kind == "random-walk" else "cg")
    system = shift * np.eye(150) + scale * laplacian_of(weights, kind)
    assert relative_error(system @ found.x, b) < 1e-8


def test_a_singular_directed_system_is_solved_only_if_it_is_consistent():
    weights = random_weights(150, directed=True)
    graph, system = SparseGraph(weights, directed=True), laplacian_of(weights, "combinatorial")
    b = system @ normal(150)
    assert relative_error(system @ fiedler.solve(graph, b, 0, 1, "combinatorial").x, b) < 1e-8
    with pytest.warns(FiedlerWarning, match="did not converge"):
        assert not fiedler.solve(graph, normal(150), 0, 1, "combinatorial").converged
    with pytest.raises(ValueError, match="directed graph it must be 'auto' or 'gmres'"):
        fiedler.solve(graph, b, method="cg")


def test_a_hundred_thousand_components_are_solved_together():
    graph = from_edges(200_001, np.arange(0, 200_000, 2), np.arange(1, 200_000, 2))
    b = normal(200_001)
    pairs = b[:-1].reshape(-1, 2) @ np.array([[2, 1], [1, 2]]) / 3
    assert_allclose(fiedler.solve(graph, b).x, np.append(pairs, b[-1]), atol=1e-9)


def test_rings_are_clustered():
    graph, ring = two_rings()
    assert_array_equal(fiedler.cluster(graph, 2).labels, ring)


def test_the_embedding_solves_the_generalized_problem():
    graph = fiedler.knn_graph(normal(400, 2), sigma=0.5)
    degrees = np.diag(graph.degrees)
    _, vectors = linalg.eigh(degrees - graph.weights, degrees, subset_by_index=[1, 2])
    assert_allclose(abs(fiedler.embed(graph).coordinates), abs(vectors), atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"rank": 2}, {"method": "phase-field"}])
def test_labels_fill_their_rings_and_leave_other_components_unreached(options):
    rings, ring = two_rings()
    graph = SparseGraph(sparse.block_diag([TRIANGLES.weights, rings.weights, [[0]]]))
    known = np.full(graph.n, -1)
    known[9:29] = ring[:20]
    with pytest.warns(FiedlerWarning, match="no label reaches 10 of.*more edges"):
        found = fiedler.propagate(graph, known, **options)
    assert_array_equal(found.labels, np.r_[[-1] * 9, ring, -1])
    assert np.isfinite(found.scores).all()


def test_scores_keep_their_digits_far_from_the_labels():
    graph = path(3000)
    known = np.full(3000, -1)
    known[[0, -1]] = 0, 1
    found = fiedler.propagate(graph, known, beta=100)
    system = sparse.eye_array(3000, format="csc") + 100 * sparse_laplacian(graph, normalized=True)
    expected = spsolve(system, np.equal.outer(known, [0, 1]).astype(float))
    assert_allclose(found.scores, expected, rtol=1e-8)
    assert_array_equal(found.labels, np.repeat([0, 1], 1500))


def test_of_the_nystrom_methods_only_the_gaussian_one_takes_a_sparse_graph():
    weights = np.kron(np.eye(3), np.ones((60, 60))) + 0.01
    graph = SparseGraph(weights)
    found = fiedler.eigs(graph, 3, method="nystrom-gaussian", tol=0.1)
    expected = np.linalg.eigvalsh(laplacian_of(graph.weights.toarray()))[:3]
    assert_allclose(found.values, expected, atol=1e-3)
    with pytest.raises(ValueError, match="needs a kernel graph"):
        fiedler.eigs(graph, 3, method="nystrom")


@pytest.mark.parametrize("kind", LAPLACIANS)
@pytest.mark.parametrize(("shift", "decades"), [(0, 0), (-1e-7, 0), (0, 6), (1e-7, 12)])
def test_an_ill_conditioned_system_takes_few_iterations(kind, shift, decades):
    chain = path(20_000, 10 ** np.random.default_rng(0).uniform(-decades, 0, 19_999)).weights
    graph = SparseGraph(sparse.block_diag([chain, TRIANGLES.weights, [[0]]]))
    laplacian = graph.laplacian(kind)
    b = laplacian @ np.cumsum(normal(graph.n, 2), axis=0)
    found = fiedler.solve(graph, b, shift, 1, kind)
    assert found.converged
    assert found.iterations < 1000
    residual = shift * found.x + laplacian @ found.x - b
    assert np.linalg.norm(residual) < 1e-8 * np.linalg.norm(b)
