"""Sharp responses and stiff graphs: a filter that says it converged is right.

FIEDLER_DRAWS sets the number of random cases.
"""

import os
import warnings

import numpy as np
import pytest
from scipy import fft, sparse

import fiedler
from dense_reference import normal


def path(n):
    return fiedler.SparseGraph(sparse.diags([1.0, 1.0], [-1, 1], shape=(n, n)))


def by_dct(response, x):
    values = 4 * np.sin(np.pi * np.arange(len(x)) / (2 * len(x))) ** 2
    return fft.idct(response(values) * fft.dct(x, norm="ortho"), norm="ortho")


def error(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize("n", [4001, 13_000])
@pytest.mark.parametrize(
    "response",
    [fiedler.high_pass(1e-4, 0), fiedler.high_pass(1e-6), fiedler.heat(1e9), lambda v: v == 0],
    ids=["step", "ramp", "heat", "null space"],
)
def test_low_bands_of_a_long_path_come_from_its_lowest_pairs(n, response):
    x = 1 + 0.1 * normal(n)
    result = fiedler.filter(path(n), x, response, details=True)
    assert result.method == "eigs"
    assert error(result.y, by_dct(response, x)) <= 1e-6


@pytest.mark.parametrize("method", ["auto", "lanczos"])
@pytest.mark.parametrize("width", [0, None])
def test_a_band_between_the_points_of_a_grid_is_found(method, width):
    x, response = normal(1001), fiedler.band_pass(1.001, 1.003, width)
    found = fiedler.filter(path(1001), x, response, method=method)
    assert error(found, by_dct(response, x)) <= 1e-6


def test_one_polynomial_admits_that_it_misses_a_narrow_band():
    with pytest.warns(fiedler.FiedlerWarning, match="did not converge"):
        fiedler.filter(
            path(1001), normal(1001), fiedler.band_pass(1.001, 1.003, 0), method="chebyshev"
        )


def test_lanczos_does_not_stop_before_it_meets_the_edge():
    x, response = 1 + 0.1 * normal(600), fiedler.high_pass(1e-3)
    assert (
        error(fiedler.filter(path(600), x, response, method="lanczos"), by_dct(response, x)) <= 1e-6
    )


@pytest.mark.parametrize("method", ["dense", "lanczos", "eigs"])
def test_a_step_keeps_the_eigenvalue_that_it_lies_on(method):
    star = np.zeros((40, 40))
    star[0, 1:] = star[1:, 0] = 1  # its eigenvalues are 0, 1 and 40
    x, last = normal(40), np.r_[39, -np.ones(39)] / np.sqrt(39 * 40)
    found = fiedler.filter(fiedler.SparseGraph(star), x, fiedler.low_pass(1, 0), method=method)
    assert error(found, x - last * (last @ x)) <= 1e-12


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


# Steps at the level of rounding, or between eigenvalues that rounding mixes; pairs that fail.
HARD_SEEDS = [78, 83, 130, 221, 263, 281, 484, 749]


def test_no_wrong_result_is_marked_as_converged():
    draws = int(os.environ.get("FIEDLER_DRAWS", "25"))
    wrong, converged = [], 0
    for seed in [*range(draws), *HARD_SEEDS]:
        random = np.random.default_rng(seed)
        weights = draw_weights(random)
        kind = str(random.choice(["combinatorial", "normalized"]))
        values, vectors = spectrum(weights, kind == "normalized")
        response = draw_response(random, values)
        x = random.choice([0, 100]) + random.normal(size=len(values))
        exact = vectors @ (response(values) * (vectors.T @ x))
        tol = random.choice([1e-2, 1e-6, 1e-9])
        for method in ("auto", "chebyshev", "eigs", "lanczos", "dense"):
            with warnings.catch_warnings(action="ignore", category=fiedler.FiedlerWarning):
                result = fiedler.filter(
                    fiedler.SparseGraph(weights),
                    x,
                    response,
                    tol,
                    laplacian=kind,
                    method=method,
                    details=True,
                )
            converged += result.converged
            allowed = max(tol * np.linalg.norm(exact), 1e-12 * np.linalg.norm(x))
            if result.converged and np.linalg.norm(result.y - exact) > allowed:
                wrong.append(
                    (seed, method, result.method, np.linalg.norm(result.y - exact) / allowed)
                )
    print(f"{converged} of {5 * (draws + len(HARD_SEEDS))} converged")
    assert wrong == []
    assert converged >= 3 * draws
