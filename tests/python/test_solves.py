"""solve and the Nystrom methods, against dense matrices."""

import numpy as np
import pytest
from scipy import sparse

import fiedler
from dense_reference import LAPLACIANS, laplacian, normal, relative_error, spectrum, weights

NYSTROM = ["nystrom", "nystrom-gaussian"]
SPIRAL = fiedler.generate("spiral", 800).points


@pytest.mark.parametrize("kind", LAPLACIANS)
@pytest.mark.parametrize("shape", [(800,), (800, 1), (800, 3)])
def test_solve_matches_the_dense_solution_and_keeps_the_shape(kind, shape):
    b = normal(*shape)
    graph = fiedler.KernelGraph(SPIRAL, sigma=2.0, tol=1e-12)
    result = fiedler.solve(graph, b, 0.5, 3.0, kind, 1e-10)
    expected = np.linalg.solve(0.5 * np.eye(800) + 3 * laplacian(SPIRAL, 2.0, kind), b)
    assert result.converged
    assert relative_error(result.x, expected) < 1e-8


def test_an_inconsistent_system_warns_and_gives_the_least_squares_solution():
    points, b = normal(60, 2), normal(60, seed=1)
    with pytest.warns(fiedler.FiedlerWarning, match="inconsistent"):
        result = fiedler.solve(fiedler.KernelGraph(points, sigma=2.0), b, shift=0)
    assert not result.converged
    assert relative_error(result.x, np.linalg.pinv(laplacian(points, 2.0), 1e-10) @ b) < 1e-6


@pytest.mark.filterwarnings("ignore::fiedler.FiedlerWarning")
@pytest.mark.parametrize("kind", ["normalized", "random-walk"])
@pytest.mark.parametrize("method", NYSTROM)
def test_nystrom_methods_approximate_and_report_their_true_residuals(method, kind):
    graph = fiedler.KernelGraph(SPIRAL, sigma=3.5, tol=1e-12)
    pairs = fiedler.eigs(graph, 5, kind, method)
    residuals = laplacian(SPIRAL, 3.5, kind) @ pairs.vectors - pairs.vectors * pairs.values
    assert pairs.method == method
    assert not pairs.converged
    assert method in pairs.warnings[0]
    np.testing.assert_allclose(pairs.residuals, np.linalg.norm(residuals, axis=0), atol=1e-10)
    np.testing.assert_allclose(pairs.values, spectrum(SPIRAL, 3.5)[:5], atol=1e-3)


@pytest.mark.parametrize("method", NYSTROM)
def test_nystrom_methods_are_exact_with_every_sample(method):
    cloud = normal(70, 2)
    points = np.vstack([cloud, cloud[:9], cloud[:20] + 100, [[500, 0]]])
    graph = fiedler.KernelGraph(points, sigma=1.5, tol=1e-13)
    pairs = fiedler.eigs(graph, 40, method=method, samples=len(points))
    assert pairs.converged
    np.testing.assert_allclose(pairs.values, spectrum(points, 1.5)[:40], atol=1e-9)
    np.testing.assert_allclose(pairs.vectors.T @ pairs.vectors, np.eye(40), atol=1e-10)


def test_a_negative_approximate_degree_is_an_error():
    # Most of this chain is too far from two samples to get any weight from them.
    points = np.arange(200.0)
    assert weights(points[:, np.newaxis], 1.0).sum(axis=1).min() > 0
    with pytest.raises(ValueError, match="negative or zero degree"):
        fiedler.eigs(fiedler.KernelGraph(points, sigma=1.0), 2, method="nystrom", samples=2)


@pytest.mark.filterwarnings("ignore::fiedler.FiedlerWarning")
@pytest.mark.parametrize("method", NYSTROM)
def test_clusters_and_embeddings_take_the_nystrom_methods(method):
    truth = np.repeat([0, 1, 2], 200)
    points = 0.5 * normal(600, 2) + np.array([[0, 0], [4, 0], [0, 5]])[truth]
    graph = fiedler.KernelGraph(points, sigma=2.0)
    clustering = fiedler.cluster(graph, 3, method=method, samples=150)
    embedding = fiedler.embed(graph, 2, method=method, samples=150)
    assert clustering.method == embedding.method == method
    np.testing.assert_array_equal(clustering.labels, truth)
    np.testing.assert_allclose(embedding.values, spectrum(points, 2.0)[1:3], atol=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "nystrom", "samples": 2}, "samples is 2; it must be between 3 and 800"),
        ({"method": "nystrom-gaussian", "samples": 9, "rank": 10}, "between 3 and 9"),
        ({"method": "nystrom", "rank": 5}, "only the method 'nystrom-gaussian'"),
        ({"samples": 50}, "only the methods"),
        ({"method": "nystrom", "laplacian": "combinatorial"}, "'normalized' or 'random-walk'"),
    ],
)
def test_bad_nystrom_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fiedler.eigs(fiedler.KernelGraph(SPIRAL, sigma=3.5), 3, **options)


def chain(conductances):
    upper = sparse.diags_array(conductances, offsets=1)
    return fiedler.SparseGraph(upper + upper.T)


def chain_potentials(conductances, sources):
    """On a path the flow through an edge is the sum of the sources before it."""
    flows = np.cumsum(sources.astype(np.longdouble))[:-1]
    potentials = np.r_[0, -np.cumsum(flows / conductances)]
    return (potentials - potentials.mean()).astype(float)


@pytest.mark.parametrize("method", ["cg", "minres", "gmres"])
@pytest.mark.parametrize("span", [10, 13, 16, 24])
def test_a_stiff_path_is_solved_although_rounding_x_leaves_a_large_residual(span, method):
    conductances = 10 ** np.random.default_rng(span).uniform(-span / 2, span / 2, 299)
    b = np.r_[1.0, np.zeros(298), -1]
    found = fiedler.solve(chain(conductances), b, 0, 1, "combinatorial", method=method)
    assert found.converged
    assert relative_error(found.x, chain_potentials(conductances, b)) < 1e-8


def test_a_stiff_edge_that_makes_up_b_does_not_hide_the_other_rows():
    conductances = np.ones(199)
    conductances[70] = 2.0**40
    x = np.random.default_rng(0).integers(-50, 50, 200).astype(float)
    flows = conductances * np.diff(x)
    b = x - np.diff(flows, prepend=0, append=0)  # exact, in whole numbers
    found = fiedler.solve(chain(conductances), b, 1, 1, "combinatorial")
    assert found.converged
    assert relative_error(found.x, x) < 1e-6


@pytest.mark.parametrize("directed", [False, True])
def test_nearly_separate_cliques_get_the_potential_of_their_link(directed):
    matrix = np.kron(np.eye(2), np.full((20, 20), 0.1))
    matrix[0, 20] = matrix[20, 0] = 1e-15
    b = np.repeat([1.0, -1.0], 20)
    found = fiedler.solve(fiedler.SparseGraph(matrix, directed), b, 1e-16, 1, "combinatorial")
    assert found.converged
    assert relative_error(found.x, b / (1e-16 + 2e-15 / 20)) < 1e-8


@pytest.mark.filterwarnings("ignore::fiedler.FiedlerWarning")
@pytest.mark.parametrize("n", [200, 2000, 2002])
def test_a_kernel_graph_with_a_faint_link_is_solved_by_its_exact_weights_or_flagged(n):
    points = 3.0 * np.arange(n)
    points[n // 2 :] += 3
    b = np.r_[1.0, np.zeros(n - 2), -1]
    graph = fiedler.KernelGraph(points, sigma=1.0, method="direct")
    found = fiedler.solve(graph, b, 0, 1, "combinatorial", max_iterations=300)
    assert found.converged == (n <= 2000)
    if found.converged:  # the pairs that are not neighbours change this by exp(-27)
        expected = chain_potentials(np.exp(-(np.diff(points) ** 2)), b)
        assert relative_error(found.x, expected) < 1e-8


@pytest.mark.parametrize("gap", [1e-6, 1e-10, 1e-14])
@pytest.mark.parametrize(("copies", "others"), [(12, 0), (3, 40)])
def test_a_shift_near_the_eigenvalue_of_copies_does_not_magnify_rounding(copies, others, gap):
    points = np.vstack([np.zeros((copies, 2)), np.random.default_rng(0).normal(size=(others, 2))])
    graph = fiedler.KernelGraph(points, sigma=1.0, tol=1e-14)
    shift = -(graph.degrees[0] + 1) * (1 + gap)
    found = fiedler.solve(graph, np.ones(graph.n), shift, 1.0, "combinatorial")
    assert found.converged
    np.testing.assert_allclose(found.x, 1 / shift, rtol=1e-12)  # the constant is L's null vector
