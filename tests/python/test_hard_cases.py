"""Kernel graphs of the kinds that trip spectral tools, at default settings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fiedler
from dense_reference import normal, spectrum, weights


def test_identical_points_form_a_complete_graph():
    pairs = fiedler.eigs(fiedler.KernelGraph(np.ones((10, 3))), 10)
    assert_allclose(pairs.values, [0] + [10 / 9] * 9, atol=1e-12)
    assert_allclose(pairs.vectors.T @ pairs.vectors, np.eye(10), atol=1e-12)


def test_a_large_offset_leaves_the_spectrum_alone():
    moved = normal(1500, 3) + 1e8
    values = fiedler.eigs(fiedler.KernelGraph(moved, sigma=2.0), 5).values
    assert_allclose(values, spectrum(moved - 1e8, 2.0)[:5], atol=1e-7)


def test_a_near_outlier_keeps_its_degree_and_a_far_one_is_isolated():
    cloud = normal(1500, 3)
    points = np.vstack([cloud, [cloud[:, 0].max() + 8 * 2.0, 0, 0], [0, 100 * 2.0, 0]])
    graph = fiedler.KernelGraph(points, sigma=2.0)
    assert_allclose(graph.degrees, weights(points, 2.0).sum(axis=1), rtol=1e-7)
    assert graph.components == 2
    assert_allclose(fiedler.eigs(graph, 6).values, spectrum(points, 2.0)[:6], atol=1e-7)


@pytest.mark.parametrize("n", [20, 1200])
def test_a_ring_keeps_both_copies_of_each_value(n):
    angles = 2 * np.pi * np.arange(n) / n
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    row = weights(points, 0.5)[0]
    expected = [1 - row @ np.cos(wave * angles) / row.sum() for wave in (0, 1, 1, 2, 2)]
    values = fiedler.eigs(fiedler.KernelGraph(points, sigma=0.5), 5).values
    assert_allclose(values, expected, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_three_far_triangles_have_three_zeros(seed):
    points = np.vstack([np.eye(3) + 100 * place for place in range(3)])
    values = fiedler.eigs(fiedler.KernelGraph(points, sigma=1.0), 4, seed=seed).values
    assert_allclose(values, [0, 0, 0, 1.5], atol=1e-12)


def test_a_graph_without_edges_has_zeros_and_orthonormal_vectors():
    pairs = fiedler.eigs(fiedler.KernelGraph(100 * np.arange(8), sigma=1.0), 5)
    assert_allclose(pairs.values, 0)
    assert_allclose(pairs.vectors.T @ pairs.vectors, np.eye(5), atol=1e-14)


def test_barely_joined_clumps_are_split_exactly():
    points = 0.05 * normal(100, 2) + np.repeat([[0, 0], [5.5, 0]], 50, axis=0)
    labels = fiedler.cluster(fiedler.KernelGraph(points, sigma=1.0), 2).labels
    assert labels.tolist() == [0] * 50 + [1] * 50


@pytest.mark.usefixtures("restore_threads")
@pytest.mark.parametrize(("seed", "threads"), [(0, 1), (1, 2), (2, 3)])
def test_tied_extremes_give_the_same_signs_for_every_seed_and_thread_count(seed, threads):
    graph = fiedler.KernelGraph(np.linspace(0, 1, 1200), sigma=0.1)
    expected = fiedler.eigs(graph, 4).vectors
    fiedler.set_threads(threads)
    assert_allclose(fiedler.eigs(graph, 4, seed=seed + 1).vectors, expected, atol=1e-6)


@pytest.mark.parametrize("n", [1, 2, 30])
def test_k_may_equal_n(n):
    points = normal(n, 2)
    values = fiedler.eigs(fiedler.KernelGraph(points, sigma=1.0), n).values
    assert_allclose(values, spectrum(points, 1.0), atol=1e-8)
