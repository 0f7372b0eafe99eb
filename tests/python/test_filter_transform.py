"""A filter through a Fourier transform warns if its result is spoiled, and only then."""

import math
import pickle
import re
import warnings

import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import expm_multiply

import fiedler
from dense_reference import normal

N = 150
GRAPH = fiedler.knn_graph(np.random.default_rng(0).normal(size=(N, 2)), 5)
WEIGHTS = GRAPH.weights.toarray()


def through(transform, x, response):
    """The result, and the text of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        y = fiedler.filter(transform, x, response)
    return y, " ".join(str(warning.message) for warning in caught)


def judge(transform, x, response, exact):
    """Returns whether it warned."""
    y, text = through(transform, x, response)
    error = np.linalg.norm(y - exact) / np.linalg.norm(exact)
    assert error > 0.08 if text else error < 0.125
    if figure := re.search(r"is about (\d+)% wrong", text):
        assert int(figure[1]) == pytest.approx(100 * error, rel=0.3)
    return bool(text)


@pytest.mark.parametrize("kind", ["combinatorial", "normalized", "random-walk", "any matrix"])
def test_the_warning_follows_the_true_error(kind):
    if kind == "any matrix":
        subject = matrix = 2 * np.eye(N) - WEIGHTS
        options = {}
    else:
        subject, matrix, options = GRAPH, GRAPH.laplacian(kind) @ np.eye(N), {"laplacian": kind}
    values, vectors = np.linalg.eig(matrix)
    values, inverse = values.real, np.linalg.inv(vectors)
    top = values.max()
    smooth = (vectors @ (np.exp(-(values - values.min()) * 100 / top) * (inverse @ normal(N)))).real
    responses = [
        *(fiedler.heat(time / top) for time in (0.5, 10)),
        fiedler.low_pass(0.2 * top),
        fiedler.low_pass(0.301 * top, 0),
        lambda v: 1 / (1 + (30 * v / top) ** 2),
    ]
    warned = [
        judge(transform, x, response, (vectors @ (response(values) * (inverse @ x))).real)
        for transform in (fiedler.gft(subject, alpha, **options) for alpha in (0.3, 4))
        for x in (normal(N), smooth, 30 + normal(N))
        for response in responses
    ]
    assert 0 < sum(warned) < len(warned)


@pytest.mark.parametrize(("time", "spoiled"), [(0.01, False), (3, True), (1e4, True)])
def test_heat_on_a_directed_graph_is_checked(time, spoiled):
    arcs = np.triu(WEIGHTS) + 0.2 * np.tril(WEIGHTS)
    transform = fiedler.gft(fiedler.SparseGraph(arcs, directed=True), 0.3)
    exact = scipy.linalg.expm(time * (arcs - np.diag(arcs.sum(axis=1)))) @ normal(N)
    assert judge(transform, normal(N), fiedler.heat(time), exact) == spoiled


@pytest.mark.parametrize("without_matrix", [False, True])
def test_one_smooth_signal_among_many_is_noticed(without_matrix, tmp_path):
    transform = fiedler.gft(GRAPH)
    if without_matrix:
        transform.save(path := tmp_path / "transform.npz")
        with np.load(path) as saved:
            members = {name: saved[name] for name in saved if not name.startswith("matrix_")}
        np.savez(path, **members)
        transform = fiedler.load(path)
    x = np.ones((N, 20))
    assert through(transform, x, fiedler.heat(20))[1] == ""
    x[:, 17] = fiedler.eigs(GRAPH, 3, laplacian="combinatorial").vectors[:, 2]
    assert "filter on the graph itself" in through(transform, x, fiedler.heat(20))[1]
    assert through(transform, x, fiedler.heat(0.01))[1] == ""


def test_a_saved_transform_keeps_its_matrix_for_the_check():
    transform = fiedler.gft(GRAPH)
    text = through(transform, normal(N), fiedler.heat(3))[1]
    assert "is about" in text
    assert through(pickle.loads(pickle.dumps(transform)), normal(N), fiedler.heat(3))[1] == text


@pytest.mark.parametrize("name", ["a list of gains", "a table", "a logarithm"])
def test_a_response_need_only_be_defined_on_the_spectrum(name):
    transform = fiedler.gft(np.diag(WEIGHTS.sum(axis=1) + 1) - WEIGHTS, error=1e-12)
    gains = np.log(transform.spectrum)
    table = dict(zip(transform.spectrum.tolist(), gains, strict=True))
    response = {"a list of gains": lambda v: gains, "a table": table.__getitem__}.get(
        name, math.log
    )
    y, text = through(transform, normal(N), response)
    np.testing.assert_allclose(y, transform.inverse(gains * transform.forward(normal(N))))
    assert text == ""


def test_heat_of_a_smooth_signal_on_the_minnesota_roads(data):
    graph = fiedler.read_graph(data / "graphs" / "minnesota.mtx")
    x = fiedler.filter(graph, normal(graph.n), fiedler.heat(20))
    x -= x.mean()
    exact = expm_multiply(-20 * laplacian(graph.weights), x)
    assert np.linalg.norm(exact) > 0.3 * np.linalg.norm(x)
    assert judge(fiedler.gft(graph), x, fiedler.heat(20), exact)
