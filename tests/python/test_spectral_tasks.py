"""eigs, cluster and embed against dense solvers and scikit-learn."""

import dataclasses

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import SpectralClustering
from sklearn.manifold import spectral_embedding
from sklearn.metrics import adjusted_rand_score

import fiedler
from dense_reference import LAPLACIANS, laplacian, normal, spectrum, weights

POINTS = fiedler.generate("spiral", 600).points
SIGMA = 3.5


@pytest.fixture(scope="module")
def graph():
    return fiedler.KernelGraph(POINTS, sigma=SIGMA, tol=1e-11)


def assert_equal_but_for_signs(actual, expected):
    signs = np.sign(np.sum(actual * expected, axis=0))
    assert_allclose(actual * signs, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("kind", LAPLACIANS)
@pytest.mark.parametrize("method", ["lanczos", "dense"])
def test_eigenpairs_are_those_of_the_dense_laplacian(graph, kind, method):
    pairs = fiedler.eigs(graph, 6, laplacian=kind, method=method)
    allowed = 1e-8 * pairs.values[-1]
    differences = laplacian(POINTS, SIGMA, kind) @ pairs.vectors - pairs.vectors * pairs.values
    residuals = np.linalg.norm(differences, axis=0)
    assert (pairs.converged, pairs.method, pairs.warnings) == (True, method, ())
    assert_allclose(pairs.values, spectrum(POINTS, SIGMA, kind)[:6], rtol=0, atol=allowed)
    assert_allclose(np.linalg.norm(pairs.vectors, axis=0), 1)
    assert residuals.max() <= allowed
    assert_allclose(pairs.residuals, residuals, rtol=0, atol=allowed / 10)


def test_the_same_seed_gives_the_same_bits(graph):
    first, second = (fiedler.eigs(graph, 4, method="lanczos", seed=2**63) for _ in range(2))
    assert_array_equal(first.vectors, second.vectors)


def test_giving_up_is_flagged_and_warned_of():
    slow = fiedler.KernelGraph(np.arange(1000), sigma=1.0)
    with pytest.warns(fiedler.FiedlerWarning) as caught:
        pairs = fiedler.eigs(slow, 4, method="lanczos", max_products=30)
    assert not pairs.converged
    assert tuple(str(warning.message) for warning in caught) == pairs.warnings


@pytest.mark.parametrize("task", [fiedler.eigs, fiedler.cluster, fiedler.embed])
def test_results_are_frozen(graph, task):
    with pytest.raises(dataclasses.FrozenInstanceError):
        task(graph, 2).converged = False


def test_clusters_are_scikit_learns():
    points = normal(450, 2) + np.tile([[0, 0], [9, 0], [0, 9]], (150, 1))
    clustering = fiedler.cluster(fiedler.KernelGraph(points, sigma=2.5), 3)
    expected = SpectralClustering(3, gamma=2.5**-2, random_state=0).fit_predict(points)
    assert adjusted_rand_score(clustering.labels, expected) == 1
    assert_array_equal(clustering.labels[:3], [0, 1, 2])
    assert_array_equal(clustering.sizes, np.bincount(clustering.labels))


def test_too_few_distinct_points_give_fewer_clusters_and_a_warning():
    with pytest.warns(fiedler.FiedlerWarning):
        clustering = fiedler.cluster(fiedler.KernelGraph([0, 1] * 5, sigma=1.0), 3)
    assert_array_equal(clustering.labels, [0, 1] * 5)


def test_embedding_solves_the_generalized_problem(graph):
    matrix = weights(POINTS, SIGMA)
    degrees = np.diag(matrix.sum(axis=1))
    values, vectors = scipy.linalg.eigh(degrees - matrix, degrees, subset_by_index=[1, 3])
    embedding = fiedler.embed(graph, dimensions=3)
    assert_allclose(embedding.values, values, atol=1e-8)
    assert_equal_but_for_signs(embedding.coordinates, vectors)


def test_embedding_is_scikit_learns(graph):
    expected = spectral_embedding(weights(POINTS, SIGMA), n_components=2, random_state=0)
    assert_equal_but_for_signs(fiedler.embed(graph).coordinates, expected)
