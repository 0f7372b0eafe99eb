"""Clusters and embeddings of raw data."""

import itertools
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse
from sklearn import datasets
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import fiedler
from dense_reference import normal
from raw_samples import blobs, circles, moons, topics

PROBLEMS = {
    "moons": moons(),
    "circles": circles(),
    "uneven sizes": blobs([1500, 150, 50], [[0, 0], [12, 0], [0, 12]], [2, 0.5, 0.3]),
    "uneven densities": blobs([200] * 3, [[0, 0], [1, 0], [9, 4]], [0.1, 0.1, 1.5]),
    "one small cluster": blobs([2000, 30], [[0, 0], [100, 0]]),
    "few distinct points": (np.repeat([0, 10, 20], 100), np.repeat([0, 1, 2], 100)),
    "few points": blobs([15, 20, 12], [[0, 0], [9, 0], [4, 9]]),
    "many clusters": blobs([40] * 36, 9 * np.indices((6, 6)).reshape(2, -1).T),
    "many columns": blobs([150, 100, 60, 200], 0.6 * normal(4, 300)),
    "one column": blobs([60, 60], [[0], [30]]),
    "repeats": tuple(np.repeat(part, 25, axis=0) for part in moons(300)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_clusters_are_found_with_and_without_k(name):
    points, classes = PROBLEMS[name]
    k = classes.max() + 1
    found = fiedler.cluster(points)
    assert found.k == found.candidates[0].k == k
    assert list(found.candidates) == sorted(found.candidates, key=lambda count: -count.score)
    for result in (found, fiedler.cluster(points, k)):
        assert adjusted_rand_score(classes, result.labels) > 0.98
        assert_array_equal(result.sizes, np.bincount(result.labels))
        assert result.converged


@pytest.mark.parametrize("strays", [100 * normal(5, 2), 40 + 0.1 * normal(8, 2), [[1e30, -1e30]]])
def test_stray_points_take_neither_a_cluster_nor_a_coordinate(strays):
    points, classes = blobs([400] * 3, [[0, 0], [7, 0], [3, 6]])
    spoiled = np.vstack([points, strays])
    for k in (3, None):
        assert adjusted_rand_score(classes, fiedler.cluster(spoiled, k).labels[:1200]) > 0.97
    coordinates = fiedler.embed(spoiled).coordinates
    assert np.abs(coordinates[1200:]).max() < 2 * np.abs(coordinates[:1200]).max()


@pytest.mark.parametrize("size", [5, 9, 12, 50])
def test_no_point_follows_a_bridge(size):
    for seed in range(20):
        points, classes = blobs([size] * 3, [[0, 0], [100, 0], [0, 100]], seed=seed)
        assert_array_equal(fiedler.cluster(points, 3).labels, classes)
        known = {size * label: label for label in range(3)}
        assert_array_equal(fiedler.propagate(points, known).labels, classes)


def test_of_far_clusters_the_nearest_merge_first():
    points, classes = blobs([100] * 4, [[0, 0], [200, 0], [0, 20], [200, 20]])
    assert_array_equal(fiedler.cluster(points, 2).labels, classes % 2)


def test_overlapping_blobs_get_the_borders_of_a_mixture():
    points, _ = blobs([600, 900], [[0, 0], [4, 0]], [0.7, 1.3])
    found = fiedler.cluster(points, 2)
    assert found.refinement == "mixture"
    expected = GaussianMixture(2, tol=1e-6, random_state=0).fit_predict(points)
    assert adjusted_rand_score(expected, found.labels) > 0.98


def test_digits_are_refined_beyond_their_spectral_clusters():
    points, classes = datasets.load_digits(return_X_y=True)
    refined, plain = (fiedler.cluster(points, 10, refine=refine) for refine in (None, False))
    assert (refined.refinement, plain.refinement) == ("modularity", "none")
    assert adjusted_rand_score(classes, refined.labels) > 0.85
    assert_allclose(refined.values, fiedler.eigs(refined.graph, 10).values, atol=1e-9)


def test_a_small_cluster_in_many_dimensions_is_not_evened_out():
    points, classes = blobs([2000, 100, 100], 1.2 * normal(3, 20))
    assert adjusted_rand_score(classes, fiedler.cluster(points, 3).labels) > 0.95


@pytest.mark.parametrize("seed", range(5))
def test_refinement_finds_the_least_normalized_cut_of_a_small_graph(seed):
    weights = np.triu(np.random.default_rng(seed).random((11, 11)) ** 8, 1)
    weights += weights.T
    toll = weights[weights > 0].mean()

    def cost(labels):
        sides = np.eye(2)[list(labels)].T
        return sum((side @ weights @ (1 - side) + toll) / (side @ weights).sum() for side in sides)

    least = min(cost((0, *rest)) for rest in itertools.product((0, 1), repeat=10) if any(rest))
    found = fiedler.cluster(fiedler.SparseGraph(weights), 2, refine=True)
    assert found.refinement == "cut"
    assert cost(found.labels) == pytest.approx(least)


def test_noise_has_one_cluster_and_a_square_no_clear_number():
    with pytest.warns(fiedler.FiedlerWarning, match="show no clusters"):
        assert fiedler.cluster(normal(2000, 30)).k == 1
    with pytest.warns(
        fiedler.FiedlerWarning, match="no number of clusters stands out|show no clusters"
    ):
        fiedler.cluster(np.random.default_rng(0).random((2000, 2)))


def test_every_form_of_input_is_taken():
    points, classes = moons()
    graph = fiedler.auto_graph(points)
    forms = [points.tolist(), points.astype(np.float32), pd.DataFrame(points), graph]
    forms += [sparse.coo_array(points), graph.weights, nx.from_scipy_sparse_array(graph.weights)]
    for data in forms:
        assert adjusted_rand_score(classes, fiedler.cluster(data, 2).labels) == 1
    counts, classes = topics()
    assert adjusted_rand_score(classes, fiedler.cluster(counts, metric="cosine").labels) > 0.98


def test_communities_of_a_network_are_counted_despite_dangling_nodes():
    network = nx.planted_partition_graph(4, 100, 0.2, 0.01, seed=0)
    for start in range(3):
        nx.add_path(network, [start, *(f"{start}-{step}" for step in range(8))])
    for k in (4, None):
        labels = fiedler.cluster(network, k).labels
        assert adjusted_rand_score(np.arange(400) // 100, labels[:400]) > 0.98


def test_a_dangling_chain_takes_no_cluster_but_small_cliques_do():
    network = nx.disjoint_union(*(nx.barabasi_albert_graph(1000, 3, seed) for seed in (0, 1)))
    network.add_edges_from((node, 1000 + node) for node in range(100, 400))
    nx.add_path(network, [5, *range(2000, 2015)])
    labels = fiedler.cluster(network, 2).labels
    assert adjusted_rand_score(np.arange(2000) // 1000, labels[:2000]) > 0.98
    assert_array_equal(fiedler.cluster(nx.ring_of_cliques(12, 6)).labels, np.arange(72) // 6)


def test_a_kernel_graph_gets_k_from_the_widest_gap():
    points, classes = blobs([50] * 3, [[0, 0], [9, 0], [0, 9]])
    assert_array_equal(fiedler.cluster(fiedler.KernelGraph(points, sigma=3.0)).labels, classes)


def test_threads_do_not_change_the_clusters(restore_threads):
    points = fiedler.generate("shapes", 8000).points
    results = []
    for count in (1, 3):
        fiedler.set_threads(count)
        results.append(fiedler.cluster(points).labels)
    assert_array_equal(*results)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (sparse.csr_array(np.triu(np.ones((4, 4)))), {}, r"square sparse .*auto_graph"),
        (nx.DiGraph([(0, 1)]), {}, "directed"),
        (fiedler.KernelGraph(normal(9, 2)), {"metric": "cosine"}, "are for points"),
        (fiedler.KernelGraph(normal(9, 2)), {"refine": True}, "refine needs an undirected sparse"),
        (normal(30, 2), {"k": 31}, "k is 31"),
        ("points.csv", {}, "a graph, or points"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        fiedler.cluster(data, **options)


@pytest.mark.parametrize("make", [fiedler.KernelGraph, fiedler.knn_graph])
def test_a_diffusion_map_follows_coifman_and_lafon(make):
    points = normal(120, 2) * [1, 0.6]
    graph = make(np.vstack([points, points[:5]]), sigma=1.0)
    weights = graph.apply(np.eye(graph.n)) / np.outer(graph.degrees, graph.degrees)
    degrees = weights.sum(axis=1)
    values, vectors = linalg.eigh(weights, np.diag(degrees))
    expected = (vectors * np.sqrt(degrees.sum()) * np.abs(values) ** 2.5)[:, -2:-5:-1]
    found = fiedler.embed(graph, 3, time=2.5)
    assert_allclose(found.values, 1 - values[-2:-5:-1], atol=1e-8)
    assert_allclose(np.abs(found.coordinates), np.abs(expected), atol=1e-5)


@pytest.mark.parametrize("copies", [1, 3])
def test_a_diffusion_map_of_points_does_not_see_their_density(copies):
    even = np.random.default_rng(0).uniform(0, 2 * np.pi, 3000)
    angles = np.repeat(even + 0.7 * np.sin(even), copies)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])

    def misfit(time):
        coordinates = fiedler.embed(circle, time=time).coordinates
        return np.abs(coordinates @ linalg.lstsq(coordinates, circle)[0] - circle).max()

    assert misfit(1) < 0.1 < 0.4 < misfit(None)


def test_the_shared_problems_reach_the_needed_means(data):
    scores = []
    for path in sorted((data / "clusters").glob("*.data.gz")):
        points, classes = np.loadtxt(path), np.loadtxt(str(path).replace(".data.gz", ".labels.gz"))
        graph, kept = fiedler.auto_graph(points), classes > 0
        with warnings.catch_warnings(action="ignore", category=fiedler.FiedlerWarning):
            results = [fiedler.cluster(graph, k) for k in (int(classes.max()), None)]
        scores.append([adjusted_rand_score(classes[kept], r.labels[kept]) for r in results])
    assert np.all(np.mean(scores, axis=0) > [0.76, 0.66])
