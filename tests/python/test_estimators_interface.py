"""The estimators as scikit-learn's tools and their users handle them."""

import doctest
import os
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import cluster, datasets, kernel_ridge, manifold, semi_supervised
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from fiedler import FiedlerWarning, estimators
from fiedler.estimators import (
    KernelRidge,
    KNeighborsTransformer,
    LabelSpreading,
    PhaseFieldClassifier,
    SpectralClustering,
    SpectralEmbedding,
)

X, Y = datasets.load_iris(return_X_y=True)

PEERS = {
    KernelRidge: kernel_ridge.KernelRidge,
    LabelSpreading: semi_supervised.LabelSpreading,
    SpectralClustering: cluster.SpectralClustering,
    SpectralEmbedding: manifold.SpectralEmbedding,
}

# Each on a kernel that Fiedler sums.
FAST = [
    KernelRidge(kernel="rbf"),
    LabelSpreading(),
    PhaseFieldClassifier(),
    SpectralClustering(3, random_state=0),
    SpectralEmbedding(affinity="rbf", random_state=0),
]


def outcome(model, points):
    if hasattr(model, "predict"):
        return getattr(model, "predict_proba", model.predict)(points)
    return model.labels_ if hasattr(model, "labels_") else model.embedding_


# The checks' random data is often too scattered for the default gamma.
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "model",
    [
        *(getattr(estimators, name)() for name in estimators.__all__),
        KernelRidge(kernel="rbf"),
        KernelRidge(kernel="precomputed"),
        SpectralClustering(2, assign_labels="discretize"),
        SpectralClustering(2, assign_labels="cluster_qr"),
        SpectralEmbedding(affinity="rbf"),
        SpectralEmbedding(affinity="precomputed"),
        SpectralClustering(2, affinity="nearest_neighbors"),
        LabelSpreading("knn"),
        KNeighborsTransformer(mode="connectivity", approximate=True),
    ],
    ids=repr,
)
def test_check_estimator_passes(model):
    results = check_estimator(model)
    # scikit-learn skips these for any estimator, unless an optional package or mode is there.
    for result in results:
        if result["status"] != "passed":
            assert re.search("SCIPY_ARRAY_API|pandas is not installed", str(result["exception"]))
    assert len(results) > 30


@pytest.mark.parametrize(("own", "peer"), PEERS.items())
def test_every_parameter_of_scikit_learn_is_taken_with_its_default(own, peer):
    assert peer().get_params().items() <= own().get_params().items()


@pytest.mark.filterwarnings("ignore:.*not fully connected")
@pytest.mark.parametrize(("own", "peer"), PEERS.items())
def test_every_fitted_attribute_of_scikit_learn_is_set(own, peer):
    fitted = {name for name in vars(peer().fit(X, Y)) if name.endswith("_")}
    assert fitted <= vars(own().fit(X, Y)).keys()


@pytest.mark.parametrize("model", FAST, ids=repr)
def test_the_form_of_the_input_does_not_matter(model):
    points = X.astype(np.float32)
    expected = outcome(clone(model).fit(points.astype(float), Y), points.astype(float))
    reversed_view = points.astype(float)[::-1].copy()[::-1]
    for form in (points, points.tolist(), sparse.coo_array(points), reversed_view):
        assert_allclose(outcome(clone(model).fit(form, Y), form), expected, atol=1e-12)


@pytest.mark.parametrize("model", FAST, ids=repr)
def test_a_data_frame_leaves_its_column_names(model):
    frame = pytest.importorskip("pandas").DataFrame(X, columns=list("abcd"))
    fitted = clone(model).fit(frame, Y)
    assert list(fitted.feature_names_in_) == list("abcd")
    assert_allclose(outcome(fitted, frame), outcome(clone(model).fit(X, Y), X), atol=1e-12)


def test_a_used_affinity_matrix_pickles():
    model = SpectralClustering(3).fit(X)
    product = model.affinity_matrix_ @ Y
    assert_array_equal(pickle.loads(pickle.dumps(model)).affinity_matrix_ @ Y, product)


@pytest.mark.parametrize("model", FAST[:3], ids=repr)
def test_a_grid_search_over_a_pipeline_rejects_a_flat_kernel(model):
    pipeline = make_pipeline(StandardScaler(), model)
    gamma = f"{pipeline.steps[-1][0]}__gamma"
    order = np.random.default_rng(0).permutation(len(Y))
    search = GridSearchCV(pipeline, {gamma: [1e-6, 1.0]}, cv=3, error_score="raise")
    assert search.fit(X[order], Y[order]).best_params_ == {gamma: 1.0}
    assert search.best_score_ > 0.7


@pytest.mark.parametrize("make", [int, np.int32, np.random.RandomState, np.random.default_rng])
def test_every_kind_of_random_state_repeats(make):
    first, second = (SpectralClustering(n_init=1, random_state=make(5)).fit(X) for _ in range(2))
    assert_array_equal(first.labels_, second.labels_)


@pytest.mark.parametrize("kind", [LabelSpreading, PhaseFieldClassifier])
def test_classes_may_be_strings_among_unlabelled_samples(kind):
    names = np.array(["low", "low", -1, -1, -1, "high"], dtype=object)
    model = kind(gamma=1).fit([[0], [0.1], [0.2], [4], [4.1], [4.2]], names)
    assert list(model.transduction_) == ["low"] * 3 + ["high"] * 3
    assert list(model.predict([[-15], [20]])) == ["low", "high"]


@pytest.mark.parametrize("kind", [LabelSpreading, PhaseFieldClassifier])
def test_a_query_beyond_all_weights_gets_the_nearest_class_and_a_warning(kind):
    model = kind(gamma=1).fit([[0], [0.1], [4], [4.1]], [0, -1, -1, 1])
    with pytest.warns(FiedlerWarning, match="2 of the 3 queries.*too far"):
        found = model.predict_proba([[-1e4], [0], [1e4]])
    assert_allclose(found, [[1, 0], [1, 0], [0, 1]], atol=0.05)


@pytest.mark.parametrize("kind", [LabelSpreading, PhaseFieldClassifier])
def test_a_sample_that_no_label_reaches_has_no_distribution(kind):
    with pytest.warns(FiedlerWarning, match="reach"):
        model = kind(gamma=1).fit([[0], [0.1], [4], [4.1], [99]], [0, -1, -1, 1, -1])
    assert_allclose(model.label_distributions_.sum(axis=1), [1, 1, 1, 1, 0])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SpectralClustering(affinity="laplacian"), "'rbf'.*L1 distance"),
        (SpectralClustering(affinity="poly"), "affinity must be one of .*'rbf'.*'poly'"),
        (SpectralClustering(151), "n_clusters must be from 1 to 150"),
        (SpectralClustering(assign_labels="qr"), "'cluster_qr'"),
        (SpectralClustering(eigen_solver="dense"), "'arpack'"),
        (SpectralClustering(eigen_tol="tight"), "'auto' or a number"),
        (SpectralClustering(random_state=-1), "random_state"),
        (SpectralClustering(gamma=-1), "gamma must be finite and at least 0"),
        (SpectralClustering(windows=[0, 1]), "windows"),
        (SpectralEmbedding(affinity="knn"), "'nearest_neighbors', 'precomputed'.*'rbf'"),
        (SpectralEmbedding(150, affinity="rbf"), "n_components must be from 1 to 149"),
        (SpectralEmbedding(windows=[[0]]), "windows must be None"),
        (LabelSpreading("poly"), "kernel must be one of 'knn', 'rbf'"),
        (LabelSpreading(np.dot), "callable"),
        (LabelSpreading(alpha=1), "alpha is 1"),
        (LabelSpreading(sum_tol=0), "sum_tol must be from 1e-14"),
        (PhaseFieldClassifier("laplacian"), "L1 distance"),
        (KernelRidge(kernel="gaussian"), "'rbf'.*'precomputed'"),
        (KernelRidge([1, 2]), "one for each target"),
        (KernelRidge(-1), "alpha must be finite and at least 0"),
        (KernelRidge(windows=[[0]]), "windows must be None for 'linear'"),
    ],
)
def test_a_bad_parameter_is_named_with_what_is_allowed(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, Y)


def test_bad_targets_and_weights_are_refused():
    with pytest.raises(ValueError, match="every sample as unlabelled"):
        LabelSpreading().fit(X, np.full(150, -1))
    with pytest.raises(ValueError, match="sample_weight must be finite and at least 0"):
        KernelRidge().fit(X, Y, Y - 1)


def test_only_the_estimators_need_scikit_learn():
    code = (
        "import sys; sys.modules['sklearn'] = None; import fiedler; print('imported');"
        "import fiedler.estimators"
    )
    run = subprocess.run(
        [sys.executable, "-c", code], env=os.environ, text=True, capture_output=True, check=False
    )
    assert run.stdout == "imported\n"
    assert "pip install 'scikit-learn" in run.stderr


def test_the_examples_hold():
    runner = doctest.DocTestRunner()
    for subject in (estimators, *(getattr(estimators, name) for name in estimators.__all__)):
        for test in doctest.DocTestFinder(recurse=False).find(subject, globs=globals()):
            runner.run(test)
    assert (runner.failures, runner.tries > 0) == (0, True)


@pytest.mark.parametrize("estimator", [LabelSpreading, PhaseFieldClassifier])
@pytest.mark.parametrize("mark", [-1, -1.0, None])
@pytest.mark.parametrize("container", [list, lambda y: np.array(y, dtype=object)])
def test_unlabelled_samples_among_names_form_no_class(estimator, mark, container):
    points = [[0.0], [0.1], [5.0], [5.1]]
    model = estimator(gamma=0.2).fit(points, container(["oak", mark, mark, "elm"]))
    assert list(model.classes_) == ["elm", "oak"]
    assert list(model.transduction_) == ["oak", "oak", "elm", "elm"]
