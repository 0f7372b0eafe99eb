"""A filter that says it converged is right, by every method, also where it is sharp or stiff."""

import numpy as np
import pytest
from scipy import sparse

import fiedler
from hunting import hunt

METHODS = ["auto", "chebyshev", "eigs", "lanczos", "dense"]


def draw_weights(random):
    n = int(random.choice([12, 60, 200]))
    weights = fiedler.knn_graph(random.normal(size=(n, random.integers(1, 4))), 3).weights.toarray()
    if random.random() < 0.3:
        weights[0] = random.random(n) < 0.5  # a hub
    if random.random() < 0.3:
        weights[: n // 2, n // 2 :] *= random.choice([0, 1e-6, 1e-13])
    weights = np.triu(weights * 10 ** random.uniform(0, random.choice([0, 4, 16]), (n, n)), 1)
    return weights + weights.T


def draw_response(random, values):
    positive = values[values > 0]
    place = np.exp(random.uniform(np.log(positive.min() / 10), np.log(positive.max())))
    width = random.choice([0, 1e-4, 0.1]) * place
    return [
        fiedler.heat(1 / place),
        fiedler.low_pass(place, width),
        fiedler.high_pass(place, width),
        fiedler.band_pass(place, place * random.choice([1.01, 3]), width / 10),
        lambda v: place / (place + v),
    ][random.integers(5)]


def spectrum(weights, normalized):
    """From the singular values of the incidence matrix, which keep twice the digits."""
    n = len(weights)
    rows, columns = np.nonzero(np.triu(weights))
    incidence = np.sqrt(weights[rows, columns])[:, None] * (np.eye(n)[rows] - np.eye(n)[columns])
    degrees = weights.sum(axis=1)
    roots = np.sqrt(np.where(degrees > 0, degrees, 1)) if normalized else np.ones(n)
    _, singular, vectors = np.linalg.svd(
        np.r_[incidence / roots, np.zeros((n, n))], full_matrices=False
    )
    singular[n - sparse.csgraph.connected_components(weights > 0)[0] :] = 0
    return singular**2, vectors.T


def filtered(random, method=None):
    weights = draw_weights(random)
    kind = str(random.choice(["combinatorial", "normalized"]))
    values, vectors = spectrum(weights, kind == "normalized")
    response = draw_response(random, values)
    x = random.choice([0, 100]) + random.normal(size=len(values))
    exact = vectors @ (response(values) * (vectors.T @ x))
    tol = random.choice([1e-2, 1e-6, 1e-9])
    method = method or str(random.choice(["auto", *METHODS]))
    graph = fiedler.SparseGraph(weights)
    result = fiedler.filter(graph, x, response, tol, laplacian=kind, method=method, details=True)
    if not result.converged:
        return "flagged"
    allowed = max(tol * np.linalg.norm(exact), 1e-12 * np.linalg.norm(x))
    assert np.linalg.norm(result.y - exact) <= allowed, (method, result.method)
    return "right"


def test_no_wrong_filter_is_marked_as_converged():
    hunt(filtered, draws=100, most_flagged=0.4)


@pytest.mark.filterwarnings("ignore::fiedler.FiedlerWarning")
@pytest.mark.parametrize("seed", [78, 83, 130, 221, 263, 281, 484, 749])
def test_steps_among_values_that_rounding_mixes_are_right_or_flagged(seed):
    for method in METHODS:
        assert filtered(np.random.default_rng(seed), method) in ("right", "flagged")


@pytest.mark.parametrize("seed", [100600, 102556])
def test_a_step_between_zero_and_a_tiny_value_is_right(seed):
    assert filtered(np.random.default_rng(seed), "dense") == "right"
