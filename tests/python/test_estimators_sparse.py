"""The estimators on neighbour graphs and precomputed affinities, against scikit-learn's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import cluster, manifold, neighbors, semi_supervised

from dense_reference import normal
from fiedler import FiedlerWarning, estimators

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.EfficiencyWarning")

CLASSES = np.arange(300) % 3
POINTS = normal(300, 5) + 2.5 * np.eye(3, 5)[CLASSES]
DISTANCES = cdist(POINTS, POINTS)
NEAREST = neighbors.KNeighborsTransformer(n_neighbors=15).fit_transform(POINTS)

INPUTS = pytest.mark.parametrize(
    ("affinity", "X"),
    [
        ("nearest_neighbors", POINTS),
        ("precomputed", np.exp(-(DISTANCES**2))),
        ("precomputed", sparse.coo_array((DISTANCES < 3.5).astype(int))),
        ("precomputed_nearest_neighbors", DISTANCES),
        ("precomputed_nearest_neighbors", NEAREST),
        ("precomputed_nearest_neighbors", neighbors.kneighbors_graph(POINTS, 12, mode="distance")),
    ],
)


def entries(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


@INPUTS
def test_clusters_agree(affinity, X):
    parameters = {"affinity": affinity, "assign_labels": "cluster_qr", "random_state": 0}
    own = estimators.SpectralClustering(3, **parameters).fit(X)
    peer = cluster.SpectralClustering(3, **parameters).fit(X)
    assert_array_equal(entries(own.affinity_matrix_), entries(peer.affinity_matrix_))
    assert_array_equal(own.labels_, peer.labels_)


@INPUTS
def test_embeddings_agree(affinity, X):
    parameters = {"affinity": affinity, "n_neighbors": 12, "random_state": 0}
    own = estimators.SpectralEmbedding(3, **parameters).fit(X)
    peer = manifold.SpectralEmbedding(3, **parameters).fit(X)
    assert type(own.affinity_matrix_) is type(peer.affinity_matrix_)
    assert_allclose(own.embedding_, peer.embedding_, atol=1e-5 * peer.embedding_.max())


@pytest.mark.parametrize(("k", "alpha"), [(7, 0.2), (20, 0.5)])
def test_spreading_agrees(k, alpha):
    known = np.where(np.arange(300) < 90, CLASSES, -1)
    own = estimators.LabelSpreading("knn", n_neighbors=k, alpha=alpha).fit(POINTS, known)
    peer = semi_supervised.LabelSpreading("knn", n_neighbors=k, alpha=alpha).fit(POINTS, known)
    assert own.n_iter_ == peer.n_iter_
    assert_allclose(own.label_distributions_, peer.label_distributions_, atol=1e-12)
    queries = 2 * normal(50, 5, seed=1)
    assert_allclose(own.predict_proba(queries), peer.predict_proba(queries), atol=1e-12)


def test_a_query_among_unreached_samples_takes_the_nearest_reached_one():
    model = estimators.LabelSpreading("knn", n_neighbors=2)
    with pytest.warns(FiedlerWarning, match="no label reaches 2 of the 6"):
        model.fit([[0], [1], [10], [11], [20], [21]], [3, -1, 4, -1, -1, -1])
    with pytest.warns(FiedlerWarning, match="1 of the 2 queries"):
        assert_array_equal(model.predict([[0.4], [22]]), [3, 4])


def test_an_unsymmetric_affinity_is_averaged_and_an_isolated_sample_stays_at_the_origin():
    weights = np.pad(np.exp(-DISTANCES[:40, :40]), (0, 1))
    model = estimators.SpectralEmbedding(affinity="precomputed")
    expected = model.fit_transform(weights[:40, :40])
    with pytest.warns(FiedlerWarning, match="not symmetric|2 components") as caught:
        found = model.fit_transform(2 * np.triu(weights))
    assert len(caught) == 2
    assert_allclose(found, np.vstack([expected, [0, 0]]), atol=1e-10)


@pytest.mark.parametrize(
    ("parameters", "X", "message"),
    [
        ({"n_neighbors": 301}, POINTS, "n_neighbors must be from 1 to 300"),
        ({"affinity": "precomputed"}, abs(POINTS), r"shape \(300, 5\).*square"),
        ({"affinity": "precomputed"}, [[0, 1], [-1, 0]], r"entry \(1, 0\)"),
        ({"affinity": "precomputed_nearest_neighbors"}, NEAREST, "stores 16.*n_neighbors=30"),
    ],
)
def test_bad_input_is_named(parameters, X, message):
    with pytest.raises(ValueError, match=message):
        estimators.SpectralEmbedding(**parameters).fit(X)
