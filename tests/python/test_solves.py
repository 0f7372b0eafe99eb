"""solve and the Nystrom methods, against dense matrices."""

import numpy as np
import pytest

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
