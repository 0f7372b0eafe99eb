"""Placing new points, saved predictors, and the neighbour search inside other packages."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import datasets, manifold, neighbors
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline

import fiedler
from dense_reference import normal
from fiedler.estimators import KNeighborsTransformer, SpectralClustering, SpectralEmbedding
from raw_samples import blobs, circles, few_labels, topics


@pytest.mark.parametrize(
    ("sample", "options"),
    [
        (circles(1600), {}),
        (circles(1600), {"standardize": True}),
        (blobs([200] * 3, normal(3, 100)), {}),
        (topics(900), {"metric": "cosine"}),
    ],
)
def test_new_points_get_their_clusters_also_from_a_file_and_a_pickle(sample, options, tmp_path):
    points, classes = sample
    fit = fiedler.cluster(points[::2], classes.max() + 1, **options)
    fit.save(tmp_path / "model.npz")
    for model in (fit, fiedler.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(fit))):
        predicted = model.predict(points)
        assert_array_equal(predicted[::2], fit.labels)
        assert adjusted_rand_score(classes, predicted) > 0.99


@pytest.mark.parametrize("time", [None, 2])
def test_new_points_on_a_segment_continue_its_cosine(time, tmp_path):
    line = np.linspace(0, 1, 1000)
    fit = fiedler.embed(line, 1, time=time)
    fit.save(tmp_path / "model.npz")
    for model in (fit, fiedler.load(tmp_path / "model.npz")):
        assert_array_equal(model.transform(line), fit.coordinates)
        placed = model.transform([0.1003, 0.3331, 0.7777])[:, 0] / fit.coordinates[0, 0]
        assert_allclose(placed, np.cos(np.pi * np.array([0.1003, 0.3331, 0.7777])), atol=0.02)


def test_a_point_beside_one_of_the_fit_is_placed_beside_it():
    points = normal(500, 100)
    fit = fiedler.embed(points)
    assert_allclose(
        fit.transform(points + 1e-3), fit.coordinates, atol=0.01 * fit.coordinates.max()
    )


@pytest.mark.parametrize("names", [["10", "2"], ["Ölbaum", "a, b"], [2**62 + 1, 3]])
def test_classes_and_column_names_survive_a_file(names, tmp_path):
    points, classes = blobs([50, 50], [[0, 9], [9, 0]])
    frame = pd.DataFrame(points, columns=["x", "y"])
    known = [names[label] if label >= 0 else None for label in few_labels(classes, 1)]
    fiedler.propagate(frame, known).save(tmp_path / "model.npz")
    model = fiedler.load(tmp_path / "model.npz")
    assert model.predict(frame.assign(id="a")[["id", "y", "x"]]).tolist() == [
        names[c] for c in classes
    ]
    with pytest.raises(ValueError, match="lacks the column 'y'"):
        model.predict(frame.rename(columns={"y": "z"}))


def test_a_file_of_version_1_still_opens():
    model = fiedler.load(Path(__file__).parents[1] / "data/predictor-version-1.npz")
    assert model.predict([[0, 9, 1], [9, 0, 1]]).tolist() == ["oak", "elm"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "format version 2"),
        ({"labels": np.ones(3, int)}, "3 labels for 40 points"),
        ({"labels": np.full(40, 9)}, "a label is 8"),
        ({"factors": np.ones(7)}, "its factors has 7 rows"),
        ({"basis": np.ones((1, 3))}, "dimension is 2"),
        ({"neighbors": 41}, "its neighbors is 41"),
    ],
)
def test_an_inconsistent_file_is_refused(change, message, tmp_path):
    members = dict(np.load(Path(__file__).parents[1] / "data/predictor-version-1.npz"))
    np.savez(tmp_path / "model.npz", **members | change)
    with pytest.raises(ValueError, match=message):
        fiedler.load(tmp_path / "model.npz")


def test_wrong_uses_are_explained():
    points = normal(40, 2)
    with pytest.raises(ValueError, match="came from a graph"):
        fiedler.cluster(fiedler.knn_graph(points), 2).predict(points)
    with pytest.raises(ValueError, match="has 3 columns; it must have 2"):
        fiedler.cluster(points, 2).predict(normal(5, 3))
    with pytest.raises(ValueError, match="holds an embedding"):
        fiedler.embed(points).model.predict(points)


def test_the_spectral_estimators_place_new_points():
    points, classes = circles()
    model = SpectralClustering(2, gamma=60, random_state=0).fit(points[::2])
    assert adjusted_rand_score(classes, model.predict(points)) == 1
    line = np.linspace(0, 1, 401)[:, np.newaxis]
    embedding = SpectralEmbedding(1, n_neighbors=11, random_state=0).fit(line[::2])
    known = embedding.embedding_
    between = embedding.transform(line[1::2])
    assert_allclose(between, (known[1:] + known[:-1]) / 2, atol=0.02 * known.max())
    assert not hasattr(SpectralEmbedding(affinity="precomputed"), "transform")


@pytest.mark.parametrize("mode", ["distance", "connectivity"])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_transformer_gives_the_matrices_of_scikit_learn(mode, metric):
    points, queries = normal(200, 6), normal(30, 6, seed=1)
    own, peer = (
        kind(n_neighbors=7, mode=mode, metric=metric)
        for kind in (KNeighborsTransformer, neighbors.KNeighborsTransformer)
    )
    for call, rows in (("fit_transform", points), ("transform", queries)):
        found, expected = getattr(own, call)(rows), getattr(peer, call)(rows)
        assert_array_equal(found.indices, expected.indices)
        assert_allclose(found.data, expected.data, atol=1e-7)


def test_t_sne_takes_the_transformer():
    points = datasets.load_digits().data[:300]
    tsne = manifold.TSNE(metric="precomputed", init="random", perplexity=10, random_state=0)
    picture = make_pipeline(KNeighborsTransformer(31), tsne).fit_transform(points)
    assert manifold.trustworthiness(points, picture) > 0.98


def test_scanpy_takes_the_transformer():
    import scanpy

    found = []
    for transformer in (KNeighborsTransformer(15), neighbors.KNeighborsTransformer(n_neighbors=15)):
        data = scanpy.AnnData(normal(300, 10).astype(np.float32))
        scanpy.pp.neighbors(data, transformer=transformer, method="gauss")
        found.append(data.obsp["connectivities"].toarray())
    assert_allclose(*found, atol=1e-4)
