"""Filters against dense matrix functions."""

import math

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse

import fiedler

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.normal(size=(150, 2))
ARCS = sparse.random(150, 150, 0.02, random_state=0, format="csr")
X = RANDOM.normal(size=(150, 11))
GRAPHS = {
    "neighbours": lambda: fiedler.knn_graph(POINTS, 5, sigma=1.0),
    "components": lambda: fiedler.SparseGraph(sparse.triu(ARCS) + sparse.triu(ARCS).T),
    "no edges": lambda: fiedler.SparseGraph(np.zeros((150, 150))),
    "kernel": lambda: fiedler.KernelGraph(np.r_[POINTS[:140], POINTS[:10]], sigma=0.7, tol=1e-13),
    "directed": lambda: fiedler.SparseGraph(ARCS, directed=True),
}


def errors(found, expected):
    return np.linalg.norm(found - expected, axis=0) / np.linalg.norm(expected, axis=0)


def exact(graph, response, x):
    values, vectors = np.linalg.eigh(graph.laplacian("combinatorial") @ np.eye(graph.n))
    return vectors @ (response(np.maximum(values, 0))[:, None] * (vectors.T @ x))


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("kind", ["combinatorial", "normalized", "random-walk"])
def test_heat_keeps_each_tolerance(name, kind):
    graph = GRAPHS[name]()
    expected = scipy.linalg.expm(-2 * (graph.laplacian(kind) @ np.eye(150))) @ X
    for method in ["auto"] if name == "directed" else ["auto", "lanczos", "dense"]:
        for tol in (1e-2, 1e-6, 1e-10):
            result = fiedler.filter(
                graph, X, fiedler.heat(2), tol, laplacian=kind, method=method, details=True
            )
            assert errors(result.y, expected).max() <= tol
            if result.method == "chebyshev":
                assert errors(result.y, expected).max() <= 1.1 * result.error + 1e-13


@pytest.mark.parametrize("method", ["auto", "lanczos"])
@pytest.mark.parametrize(
    "response",
    [
        fiedler.low_pass(1),
        fiedler.high_pass(3),
        fiedler.band_pass(2, 4),
        fiedler.low_pass(2.5, width=0),
        fiedler.heat(1e4),
        lambda values: 1 / (1 + 30 * values),
        lambda values: np.abs(values - 2),
        lambda values: (values > 2) & (values < 3),
    ],
)
def test_any_response_comes_out_right(response, method):
    graph = GRAPHS["neighbours"]()
    found = fiedler.filter(graph, X[:, :2], response, method=method)
    assert errors(found, exact(graph, response, X[:, :2])).max() <= 1e-6


def test_the_tolerance_is_relative_to_a_small_result():
    graph = GRAPHS["neighbours"]()
    smooth = exact(graph, fiedler.heat(3), X[:, :1])
    found = fiedler.filter(graph, smooth, fiedler.high_pass(3))
    assert np.linalg.norm(found) < 1e-3 * np.linalg.norm(smooth)
    assert errors(found, exact(graph, fiedler.high_pass(3), smooth)) <= 1e-6


def test_the_built_in_responses_are_the_stated_ones():
    assert fiedler.low_pass(2)(2.2) == pytest.approx(math.erfc(1) / 2)
    assert fiedler.high_pass(2, 0.5)(1.0) == pytest.approx(1 - math.erfc(-2) / 2)
    np.testing.assert_array_equal(fiedler.band_pass(1, 2, 0)([0.5, 1.5, 2.5]), [0, 1, 0])


@pytest.mark.parametrize("name", ["neighbours", "directed"])
def test_a_response_may_take_arrays_or_numbers(name):
    graph = GRAPHS[name]()
    expected = fiedler.filter(graph, X[:, 0], fiedler.heat(1))
    assert expected.shape == (150,)
    np.testing.assert_allclose(
        fiedler.filter(graph, X[:, 0], lambda v: np.exp(-v)), expected, atol=1e-10
    )
    if name == "neighbours":
        np.testing.assert_allclose(
            fiedler.filter(graph, X[:, 0], lambda v: math.exp(-v)), expected, atol=1e-10
        )
    np.testing.assert_allclose(fiedler.filter(graph, X, lambda v: 3), 3 * X, rtol=1e-13)


def test_a_transform_filters_by_its_own_spectrum():
    transform = fiedler.gft(GRAPHS["neighbours"](), error=1e-14)
    step = fiedler.low_pass(2.5, 0)
    assert (
        errors(fiedler.filter(transform, X, step), exact(GRAPHS["neighbours"](), step, X)).max()
        < 1e-4
    )


@pytest.mark.parametrize("method", ["chebyshev", "lanczos"])
def test_a_missed_tolerance_is_reported(method):
    with pytest.warns(fiedler.FiedlerWarning, match="did not converge at degree 20"):
        fiedler.filter(
            GRAPHS["neighbours"](), X, fiedler.low_pass(2, 0), method=method, max_degree=20
        )


@pytest.mark.parametrize(
    ("name", "x", "response", "message"),
    [
        ("neighbours", X[:5], np.exp, "5 rows"),
        ("neighbours", X, 3, "response must be a function"),
        ("neighbours", X, lambda v: np.where(v == 0, np.inf, v), "is inf at 0"),
        ("neighbours", X, lambda v: "low", "one real number"),
        ("directed", X, fiedler.low_pass(1), "Fourier transform"),
        ("directed", X, lambda v: np.abs(v - 1), "Fourier transform"),
        ("directed", X, math.exp, "Fourier transform"),
    ],
)
def test_bad_input_is_refused(name, x, response, message):
    with pytest.raises(ValueError, match=message):
        fiedler.filter(GRAPHS[name](), x, response)


def test_an_exception_in_the_response_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        fiedler.filter(GRAPHS["neighbours"](), X, lambda v: 1 // 0)
