"""Heat on directed graphs that are stiff, and for long times.

FIEDLER_DRAWS sets the number of random cases.
"""

import os
import warnings

import numpy as np
import pytest
from scipy import fft, sparse

import fiedler
from dense_reference import normal


def error(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


def cycle(weights):
    n = len(weights)
    return sparse.csr_matrix((weights, (np.arange(n), (np.arange(n) + 1) % n)), dtype=float)


def directed(weights):
    return fiedler.SparseGraph(weights, directed=True)


def by_squaring(weights, time):
    """exp(-time (D - W)) without a subtraction, and with its rows kept at a sum of 1."""
    degrees = weights.sum(axis=1)
    rate = 2 * degrees.max()
    squarings = max(0, int(np.ceil(np.log2(rate * time))))
    jumps = (weights + np.diag(rate - degrees)) * time / 2.0**squarings
    result = term = np.eye(len(weights))
    for k in range(1, 25):
        term = term @ jumps / k
        result = result + term
    for _ in range(squarings):
        result /= result.sum(axis=1, keepdims=True)
        result = result @ result
    return result / result.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("response", [fiedler.heat(1), lambda v: np.exp(-v)])
def test_a_cycle_with_one_heavy_arc(response):
    result = fiedler.filter(directed(cycle([5000, 1, 1])), [1, 2, 3], response, details=True)
    assert result.method == "rational"
    np.testing.assert_allclose(result.y, [2.432189, 2.432216, 2.567497], atol=6e-7)


@pytest.mark.parametrize(("n", "time"), [(50, 300), (100, 1e4), (3000, 2e4), (20, 1e300)])
def test_heat_that_circles_matches_the_fourier_series(n, time):
    x = 1 + normal(n)
    exact = fft.ifft(np.exp(time * np.expm1(2j * np.pi * fft.fftfreq(n))) * fft.fft(x)).real
    graph = directed(cycle(np.ones(n)))
    result = fiedler.filter(graph, x, fiedler.heat(time), method="rational", details=True)
    assert error(result.y, exact) <= result.error + 1e-13
    assert result.error <= 1e-6


def test_high_powers_do_not_pass_for_low_ones():
    """On a grid of 8,192 points, the series of this heat looks like that of heat(512)."""
    with pytest.warns(fiedler.FiedlerWarning, match="did not converge"):
        fiedler.filter(
            directed(cycle(np.ones(1000))), normal(1000), fiedler.heat(8704), method="chebyshev"
        )


def test_a_network_that_fills_in_is_solved_by_iteration():
    """On a product of graphs the heat is the product of their heats."""
    random = np.random.default_rng(0)
    network = (random.random((70, 70)) < 0.1) * (1 - np.eye(70))
    stiff = network.T.copy()
    stiff[0, 1] = 1e7
    x = random.normal(size=(70, 70))
    exact = by_squaring(stiff, 0.3) @ x @ by_squaring(network, 0.3).T
    graph = directed(sparse.kronsum(network, stiff))
    assert error(fiedler.filter(graph, x.ravel(), fiedler.heat(0.3)), exact.ravel()) <= 1e-6


def test_running_out_of_solves_is_reported():
    with pytest.warns(fiedler.FiedlerWarning, match="max_degree"):
        fiedler.filter(directed(cycle(np.ones(300))), normal(300), fiedler.heat(1e4), max_degree=1)


@pytest.mark.parametrize(
    ("graph", "response", "method", "message"),
    [
        (directed(cycle([5000, 1, 1])), lambda v: 1 / (1 + v), "auto", "too sharp for max_degree"),
        (directed(cycle([5000, 1, 1])), lambda v: 1 / (1 + v), "rational", "for a long heat"),
        (fiedler.SparseGraph(1 - np.eye(3)), fiedler.heat(9), "rational", "directed graph"),
    ],
)
def test_a_refusal_gives_its_reason(graph, response, method, message):
    with pytest.raises(ValueError, match=message):
        fiedler.filter(graph, [1, 2, 3], response, method=method)


def test_the_error_bounds_the_true_one():
    draws = int(os.environ.get("FIEDLER_DRAWS", "60"))
    wrong, converged = [], 0
    for seed in range(draws):
        random = np.random.default_rng(seed)
        n = int(random.choice([3, 12, 60]))
        arcs = random.random((n, n)) < random.choice([1.5, 4]) / n
        if random.random() < 0.5:
            arcs |= cycle(np.ones(n)).toarray() > 0
        arcs[0, 1] = True
        weights = (
            arcs * (1 - np.eye(n)) * 10 ** random.uniform(0, random.choice([0, 4, 16]), (n, n))
        )
        kind = str(random.choice(["combinatorial", "normalized", "random-walk"]))
        time, tol = 10 ** random.uniform(-3, 9), random.choice([1e-2, 1e-6, 1e-9])
        x = random.choice([0, 100]) + random.normal(size=(n, 2))

        degrees = weights.sum(axis=1, keepdims=True)
        divisors = np.where(degrees > 0, degrees, 1)
        heat = by_squaring(weights if kind == "combinatorial" else weights / divisors, time)
        exact = heat @ x
        if kind == "normalized":
            exact = np.where(degrees > 0, divisors**0.5 * (heat @ (x * degrees**0.5 / divisors)), x)
        with warnings.catch_warnings(action="ignore", category=fiedler.FiedlerWarning):
            result = fiedler.filter(
                directed(weights), x, fiedler.heat(time), tol, laplacian=kind, details=True
            )
        converged += result.converged
        bound = min(tol, 1.1 * result.error) if result.converged else result.error
        allowed = bound * np.linalg.norm(result.y) + 1e-12 * np.linalg.norm(x)
        if not np.linalg.norm(result.y - exact) <= allowed:
            wrong.append((seed, kind, result.method, error(result.y, exact), result.error))
    print(f"{converged} of {draws} converged")
    assert wrong == []
    assert converged >= 0.9 * draws
