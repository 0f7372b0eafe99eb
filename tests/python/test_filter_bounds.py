"""Sharp responses and stiff graphs: a filter that says it converged is right."""

import numpy as np
import pytest
from scipy import fft, sparse
from scipy.linalg import expm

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


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("height", [1e-170, 1e160, 1e307])
def test_a_series_follows_a_response_of_any_height(directed, height):
    arcs = np.roll(np.eye(50), 1, axis=1)
    weights = arcs if directed else arcs + arcs.T
    x = 1e-10 * np.random.default_rng(0).normal(size=50)
    found = fiedler.filter(
        fiedler.SparseGraph(weights, directed=directed),
        x,
        lambda values: height * np.exp(-values),
        method="chebyshev",
        details=True,
    )
    exact = expm(weights - np.diag(weights.sum(axis=1))) @ x
    assert found.converged
    assert np.linalg.norm(found.y / height - exact) <= 1e-6 * np.linalg.norm(exact)
