"""KernelGraph and its Laplacians against dense matrices."""

import gc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, eigsh

import fiedler
from dense_reference import LAPLACIANS, laplacian, normal, relative_error, spectrum, weights

POINTS = normal(400, 3)
SIGMA = 2.0


@pytest.fixture(scope="module")
def graph():
    return fiedler.KernelGraph(POINTS, sigma=SIGMA, tol=1e-11)


def test_graph_describes_itself(graph):
    assert (graph.n, graph.sigma, graph.components) == (400, SIGMA, 1)
    assert repr(graph) == f"KernelGraph(n=400, sigma=2, method='{graph.plan.method}')"


def test_degrees_are_the_row_sums_and_read_only(graph):
    assert_allclose(graph.degrees, weights(POINTS, SIGMA).sum(axis=1), rtol=1e-10)
    assert not graph.degrees.flags.writeable


@pytest.mark.parametrize("shape", [(400,), (400, 1), (400, 5)])
def test_apply_multiplies_by_the_weights(graph, shape):
    x = normal(*shape, seed=1)
    assert relative_error(graph.apply(x), weights(POINTS, SIGMA) @ x) <= 1e-11


@pytest.mark.parametrize("kind", LAPLACIANS)
@pytest.mark.parametrize("shape", [(400,), (400, 1), (400, 5)])
def test_laplacian_and_its_transpose_multiply_as_dense_ones(graph, kind, shape):
    operator, expected = graph.laplacian(kind), laplacian(POINTS, SIGMA, kind)
    x = normal(*shape, seed=1)
    assert isinstance(operator, LinearOperator)
    assert relative_error(operator @ x, expected @ x) <= 1e-10
    assert relative_error(operator.T @ x, expected.T @ x) <= 1e-10


def test_laplacian_outlives_its_graph_and_serves_scipys_solver():
    operator = fiedler.KernelGraph(POINTS, sigma=SIGMA).laplacian()
    gc.collect()
    values = eigsh(operator, 3, which="LA", v0=normal(400), tol=1e-10)[0]
    assert_allclose(values, spectrum(POINTS, SIGMA)[-3:], atol=1e-7)


def test_picked_sigma_is_the_one_used_and_follows_the_scale():
    picked = fiedler.KernelGraph(POINTS)
    assert_allclose(picked.degrees, weights(POINTS, picked.sigma).sum(axis=1), rtol=1e-7)
    assert fiedler.KernelGraph(8 * POINTS).sigma == pytest.approx(8 * picked.sigma)


def test_error_estimate_bounds_the_error_of_the_normalized_laplacian():
    rough = fiedler.KernelGraph(POINTS, sigma=SIGMA, tol=1e-4, method="nfft")
    estimate = rough.error_estimate(samples=400)
    error = rough.laplacian() @ np.eye(400) - laplacian(POINTS, SIGMA)
    degrees = weights(POINTS, SIGMA).sum(axis=1)
    assert np.linalg.norm(error, np.inf) <= estimate.bound < 1
    assert estimate.eta == pytest.approx(degrees.min() / degrees.max(), rel=1e-2)
