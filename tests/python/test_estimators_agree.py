"""The estimators against scikit-learn's own, on its bundled data sets."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import cluster, datasets, kernel_ridge, manifold, semi_supervised
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import minmax_scale

from fiedler import FiedlerWarning, estimators

CLASSIFIED = ["iris", "wine", "breast_cancer", "digits"]


@functools.cache
def load(name):
    points, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    return minmax_scale(points[:600]), y[:600]


def hide(y, keep=10):
    return np.where(np.arange(len(y)) % keep == 0, y, -1)


def fit_both(module, name, *data, **parameters):
    return (getattr(source, name)(**parameters).fit(*data) for source in (estimators, module))


@pytest.mark.parametrize("assign", ["kmeans", "discretize", "cluster_qr"])
@pytest.mark.parametrize("name", CLASSIFIED)
def test_clusters_agree(name, assign):
    points, y = load(name)
    if name == "digits":
        points, y = points[y < 5], y[y < 5]
    parameters = {"n_clusters": len(set(y)), "assign_labels": assign, "random_state": 0}
    own, peer = fit_both(cluster, "SpectralClustering", points, **parameters)
    if assign == "cluster_qr":
        assert_array_equal(own.labels_, peer.labels_)
    else:  # the random starts differ
        assert adjusted_rand_score(own.labels_, peer.labels_) > 0.95


@pytest.mark.parametrize("assign", ["kmeans", "cluster_qr"])
def test_n_components_has_scikit_learns_meaning(assign):
    parameters = {"n_clusters": 2, "n_components": 3, "assign_labels": assign, "random_state": 0}
    own, peer = fit_both(cluster, "SpectralClustering", load("wine")[0], **parameters)
    assert adjusted_rand_score(own.labels_, peer.labels_) == 1


@pytest.mark.parametrize("gamma", [None, 2.0])
@pytest.mark.parametrize("name", [*CLASSIFIED, "diabetes"])
def test_embeddings_agree_in_scale_and_sign(name, gamma):
    points = load(name)[0]
    parameters = {"n_components": 3, "affinity": "rbf", "gamma": gamma, "random_state": 0}
    own, peer = fit_both(manifold, "SpectralEmbedding", points, **parameters)
    assert_allclose(own.embedding_, peer.embedding_, atol=1e-5 * np.abs(peer.embedding_).max())
    assert own.gamma_ == peer.gamma_
    assert_allclose(own.affinity_matrix_ @ points, peer.affinity_matrix_ @ points, atol=1e-6)
    assert_allclose(own.affinity_matrix_.T.toarray(), peer.affinity_matrix_, atol=1e-12)


def test_the_default_embedding_is_that_of_the_neighbour_graph():
    own, peer = fit_both(manifold, "SpectralEmbedding", load("wine")[0], random_state=0)
    assert_allclose(own.embedding_, peer.embedding_, atol=1e-10)
    assert own.n_neighbors_ == peer.n_neighbors_


def test_an_isolated_point_lies_at_the_origin():
    points = np.vstack([load("iris")[0], np.full(4, 1e3)])
    with pytest.warns(UserWarning, match="not fully connected"):
        peer = manifold.SpectralEmbedding(affinity="rbf", gamma=3, random_state=0).fit(points)
    with pytest.warns(FiedlerWarning, match="2 components"):
        own = estimators.SpectralEmbedding(affinity="rbf", gamma=3).fit(points)
    assert_allclose(own.embedding_, peer.embedding_, atol=1e-7)


def assert_same_spreading(own, peer, queries):
    assert own.n_iter_ == peer.n_iter_
    assert_array_equal(own.classes_, peer.classes_)
    assert_array_equal(own.transduction_, peer.transduction_)
    assert_allclose(own.label_distributions_, peer.label_distributions_, atol=1e-6)
    assert_allclose(own.predict_proba(queries), peer.predict_proba(queries), atol=1e-6)
    assert_array_equal(own.predict(queries), peer.predict(queries))


@pytest.mark.parametrize("parameters", [{}, {"gamma": 2, "alpha": 0.8, "max_iter": 99}])
@pytest.mark.parametrize("name", CLASSIFIED)
def test_label_spreading_agrees(name, parameters):
    points, y = load(name)
    own, peer = fit_both(semi_supervised, "LabelSpreading", points, hide(y), **parameters)
    assert_same_spreading(own, peer, points[::3] + 0.05)


def test_label_spreading_agrees_far_from_the_labels_and_far_from_the_data():
    points, y = datasets.make_moons(2500, noise=0.08, random_state=0)
    own, peer = fit_both(semi_supervised, "LabelSpreading", points, hide(y, 500), gamma=40)
    assert_same_spreading(own, peer, np.random.default_rng(0).uniform(-2, 3, (900, 2)))


def test_label_spreading_stops_at_max_iter_with_scikit_learns_answer():
    points, y = load("iris")
    with pytest.warns(ConvergenceWarning) as caught:
        own, peer = fit_both(semi_supervised, "LabelSpreading", points, hide(y), alpha=0.99)
    assert len(caught) == 2
    assert_same_spreading(own, peer, points)


def assert_same_regression(own, peer, queries):
    for found, expected in [
        (own.dual_coef_, peer.dual_coef_),
        (own.predict(queries), peer.predict(queries)),
    ]:
        assert found.shape == expected.shape
        assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"kernel": "rbf"},
        {"kernel": "rbf", "gamma": 3, "alpha": 1e-3},
        {"kernel": "rbf", "gamma": 9, "alpha": 0},
        {"kernel": "rbf", "gamma": 0},
        {"kernel": "laplacian"},
        {"kernel": "poly", "degree": 2, "coef0": 0.5},
        {"kernel": "chi2", "gamma": 0.5},
        {"kernel": "cosine"},
    ],
    ids=str,
)
def test_kernel_ridge_agrees(parameters):
    points, y = load("diabetes")
    own, peer = fit_both(kernel_ridge, "KernelRidge", points[:350], y[:350], **parameters)
    assert_same_regression(own, peer, points[350:])


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("kernel", ["linear", "rbf", "poly"])
def test_kernel_ridge_agrees_with_weights_and_an_alpha_for_each_target(kernel, form):
    points, y = load("diabetes")
    values = np.column_stack([y, np.sqrt(y), -y])
    weights = np.arange(len(y)) % 4 / 2
    data = form(points), values, weights
    own, peer = fit_both(kernel_ridge, "KernelRidge", *data, kernel=kernel, alpha=[0.1, 2, 0.1])
    assert_same_regression(own, peer, form(points[:50] + 0.1))


def test_kernel_ridge_agrees_on_a_callable_and_a_precomputed_kernel():
    points, y = (part[:40] for part in load("diabetes"))
    parameters = {"kernel": lambda a, b, power: (a @ b) ** power, "kernel_params": {"power": 2}}
    assert_same_regression(*fit_both(kernel_ridge, "KernelRidge", points, y, **parameters), points)
    gram = points @ points.T
    own, peer = fit_both(kernel_ridge, "KernelRidge", gram, y[:, None], 2.0, kernel="precomputed")
    assert_same_regression(own, peer, gram[:7])


@pytest.mark.parametrize("windows", [None, [[0, 1], [2, 3]]])
def test_fiedlers_own_kernel_agrees_with_its_matrix(windows):
    def matrix(a, b):
        groups = windows or [slice(None)]
        return np.mean([np.exp(-3 * cdist(a[:, w], b[:, w])) for w in groups], axis=0)

    points, y = load("iris")
    shape = {"gamma": 3, "windows": windows}
    gram = matrix(points, points)

    own = estimators.KernelRidge(kernel="exponential", **shape).fit(points, y)
    assert_allclose(own.predict(points), gram @ np.linalg.solve(gram + np.eye(150), y), atol=1e-6)

    own = estimators.SpectralEmbedding(affinity="exponential", **shape).fit(points)
    peer = manifold.SpectralEmbedding(affinity="precomputed").fit(gram)
    assert_allclose(own.embedding_, peer.embedding_, atol=1e-7)

    own = estimators.LabelSpreading("exponential", **shape).fit(points, hide(y))
    peer = semi_supervised.LabelSpreading(matrix).fit(points, hide(y))
    assert_same_spreading(own, peer, 3 * points)


@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer"])
def test_the_phase_field_recovers_hidden_classes(name):
    points, y = load(name)
    model = estimators.PhaseFieldClassifier().fit(points[::2], hide(y[::2], 5))
    assert np.mean(model.transduction_ == y[::2]) > 0.85
    assert model.score(points[1::2], y[1::2]) > 0.85
    assert_allclose(model.label_distributions_.sum(axis=1), 1)
