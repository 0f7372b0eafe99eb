"""The search by cells: it reaches the recall that is asked for, and reports it truly."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fiedler
from dense_reference import normal
from fiedler import knn_graph, nearest_neighbors


def sheet(n, dimensions=10, seed=0):
    return normal(n, dimensions, seed=seed) @ normal(dimensions, 30, seed=99)


def true_recall(found, points, queries=None, **options):
    """Checks the lists' form and distances. A point as near as the last true neighbour counts."""
    k = found.indices.shape[1]
    exact = nearest_neighbors(points, k, queries, **options)
    assert (np.diff(np.sort(found.indices)) > 0).all()
    assert (np.diff(found.distances) >= 0).all()
    if queries is None:
        assert (found.indices != np.arange(len(points))[:, None]).all()
    if not options:
        origins = (points if queries is None else queries)[::7, None]
        lengths = np.linalg.norm(points[found.indices[::7]] - origins, axis=2)
        assert_allclose(found.distances[::7], lengths, rtol=1e-13)
    return (found.distances <= exact.distances[:, -1:]).mean()


@pytest.mark.parametrize("recall", [0.5, 0.95, 0.995])
@pytest.mark.parametrize("k", [1, 15, 70])
@pytest.mark.parametrize("separate", [False, True])
def test_the_recall_is_reached_and_reported(recall, k, separate):
    points, queries = sheet(8000), sheet(3000, seed=1) if separate else None
    found = nearest_neighbors(points, k, queries, method="cells", recall=recall)
    reached = true_recall(found, points, queries)
    assert found.method == "cells"
    assert reached >= recall
    assert found.recall == pytest.approx(reached, abs=0.15 * np.sqrt(1 - reached) + 1e-3)


CLOUDS = {
    "far from the origin": lambda: 1e9 + sheet(5000),
    "tight clusters": lambda: 1e-5 * sheet(5000) + np.arange(5000)[:, None] % 3,
    "too tight for single precision": lambda: 1e-10 * sheet(5000) + np.arange(5000)[:, None] % 3,
    "fill values": lambda: np.r_[sheet(5000), 9.97e36 * np.eye(3, 30)],
    "outliers": lambda: sheet(5000) * np.r_[1e6, 1e12, 1e17, np.ones(4997)][:, None],
    "all scales": lambda: sheet(5000) * np.logspace(-6, 6, 5000)[:, None],
    "bits": lambda: 1.0 * (normal(5000, 24) > 0.5),
    "copies": lambda: sheet(2500)[np.arange(6000) % 2500],
    "a line": lambda: np.arange(5000.0)[:, None],
    "no structure": lambda: normal(5000, 100),
}


@pytest.mark.parametrize("cloud", CLOUDS)
def test_awkward_clouds_keep_the_recall(cloud):
    points = CLOUDS[cloud]()
    assert true_recall(nearest_neighbors(points, 10, method="cells"), points) >= 0.95


def test_the_cosine_metric_keeps_the_recall():
    points = sheet(6000) * np.logspace(-3, 3, 6000)[:, None]
    found = nearest_neighbors(points, method="cells", metric="cosine")
    assert true_recall(found, points, metric="cosine") >= 0.95


def test_many_centres_are_searched_through_cells_of_their_own():
    points = normal(170_000, 4)
    found = nearest_neighbors(points, 5, method="cells")
    assert found.method == "cells"
    assert true_recall(found, points) >= 0.95


def test_auto_takes_the_cells_only_if_allowed_and_faster():
    points = sheet(20_000)
    found = nearest_neighbors(points, approximate=True)
    assert (found.method, found.recall < 1) == ("cells", True)
    assert nearest_neighbors(points, 10, points[:50], approximate=True).recall == 1
    assert nearest_neighbors(points[:500], approximate=True).recall == 1
    assert nearest_neighbors(points[:5000], approximate=True, recall=1).method != "cells"


def test_auto_turns_to_the_exact_search_where_cells_do_not_help():
    found = nearest_neighbors(normal(20_000, 60), approximate=True)
    assert (found.method, found.recall) == ("blocks", 1)


@pytest.mark.usefixtures("restore_threads")
def test_the_seed_alone_decides_the_lists():
    def lists(threads, seed):
        fiedler.set_threads(threads)
        return nearest_neighbors(sheet(8000), method="cells", seed=seed).indices

    assert_array_equal(lists(1, 4), lists(3, 4))
    assert (lists(1, 4) != lists(1, 5)).any()


def test_the_graph_takes_and_reports_the_recall():
    points = sheet(20_000)
    found = nearest_neighbors(points, approximate=True, recall=0.6)
    graph = knn_graph(points, approximate=True, recall=0.6)
    assert 0.6 < pickle.loads(pickle.dumps(graph)).recall == graph.recall == found.recall < 0.95
    lists, weights = found.indices, graph.weights
    arcs = np.c_[np.repeat(np.arange(20_000), 10), lists.ravel()]
    assert_array_equal(
        np.transpose(weights.nonzero()), np.unique(np.r_[arcs, arcs[:, ::-1]], axis=0)
    )


@pytest.mark.parametrize("recall", [0, 95, np.nan])
def test_a_recall_outside_its_range_is_refused(recall):
    with pytest.raises(ValueError, match="recall"):
        nearest_neighbors(normal(20, 2), recall=recall)


@pytest.mark.parametrize("noise", [0.01, 0.25])
def test_long_points_reach_the_recall_whether_or_not_their_axes_rank_them(noise):
    random = np.random.default_rng(0)
    centres = random.standard_normal((40, 400))[random.integers(40, size=10_000)]
    inner = random.standard_normal((10_000, 6)) @ random.standard_normal((6, 400))
    points = (centres + 0.02 * inner + noise * random.standard_normal(centres.shape)).astype("f")
    exact = fiedler.nearest_neighbors(points, 11, points[:500], method="blocks").distances
    found = fiedler.nearest_neighbors(points, 10, method="cells")
    queried = fiedler.nearest_neighbors(points, 11, points[:500], method="cells")
    for lists in (found, queried):
        assert lists.method == "cells"
        assert np.all(np.diff(lists.distances) >= 0)
        assert np.mean(lists.distances[:500] <= exact[:, -1:]) > max(0.94, lists.recall - 0.02)
