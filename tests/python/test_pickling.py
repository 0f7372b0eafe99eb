"""Every public object pickles, so that joblib can send it to another process."""

import copy
import dataclasses
import pickle
from operator import methodcaller

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import fiedler
from dense_reference import kernel_matrix, normal

POINTS, X = normal(60, 2), normal(60, 1, seed=1)[:, 0]
PATH = 2 * np.eye(60) - np.eye(60, k=1) - np.eye(60, k=-1)
IMAGE = 100 + 10 * normal(10, 6)
APPLY, GAINS = methodcaller("apply", X), methodcaller("__call__", X**2)
NFFT = fiedler.NfftParameters(bandwidth=128)


def kernel_graph():
    return fiedler.KernelGraph(POINTS)


def sparse_graph():
    return fiedler.knn_graph(POINTS, 8)


OBJECTS = [
    (kernel_graph, APPLY),
    (lambda: fiedler.KernelGraph(POINTS, "matern32", 2, 1e-4, iter([[0], [1]]), "direct"), APPLY),
    (
        lambda: fiedler.KernelSum(POINTS, POINTS[:7], sigma=2, tol=1e-3, method="nfft", nfft=NFFT),
        APPLY,
    ),
    (sparse_graph, APPLY),
    (lambda: kernel_graph().laplacian("random-walk"), methodcaller("rmatvec", X)),
    (lambda: sparse_graph().laplacian("combinatorial"), methodcaller("matvec", X)),
    (lambda: fiedler.decompose(PATH, [2, 30], 10), APPLY),
    (lambda: fiedler.decompose(sparse_graph(), laplacian="combinatorial"), APPLY),
    (lambda: fiedler.Solver(sparse_graph(), 0.5), lambda solver: solver.solve(X).x),
    (lambda: fiedler.heat(1), GAINS),
    (lambda: fiedler.low_pass(1, 0), GAINS),
    (lambda: fiedler.high_pass(1), GAINS),
    (lambda: fiedler.band_pass(0.5, 1, 0.2), GAINS),
    (lambda: fiedler.AnovaKernel(IMAGE, 30, 1), APPLY),
    (lambda: fiedler.BasisChange(X, "sparse"), APPLY),
    (lambda: fiedler.gft(sparse_graph()), methodcaller("forward", X)),
    (lambda: fiedler.embed(POINTS).model, methodcaller("transform", POINTS + 0.1)),
    (lambda: fiedler.Denoiser("anova"), lambda model: model.constants),
    (lambda: fiedler.Mesh(POINTS), lambda mesh: fiedler.geodesics(mesh, 0)),
    (
        lambda: fiedler.Mesh(np.eye(4)[:, 1:], [range(4)], kind="polygons", mass="full"),
        lambda mesh: mesh.mass.toarray(),
    ),
]
RESULTS = [
    lambda: NFFT,
    lambda: kernel_graph().plan,
    lambda: kernel_graph().error_estimate(),
    lambda: fiedler.eigs(PATH, 2),
    lambda: fiedler.cluster(kernel_graph(), 2),
    lambda: fiedler.cluster(POINTS, 2),
    lambda: fiedler.embed(kernel_graph()),
    lambda: fiedler.propagate(kernel_graph(), (X > 0).astype(int)),
    lambda: fiedler.regress(POINTS, X),
    lambda: fiedler.decompose(PATH).solve(X),
    lambda: fiedler.decompose(PATH).figures[1],
    lambda: fiedler.filter(sparse_graph(), X, fiedler.heat(1), details=True),
    lambda: fiedler.nearest_neighbors(POINTS, 3),
    lambda: fiedler.denoise(IMAGE, 10),
    lambda: fiedler.signature(fiedler.Mesh(POINTS), details=True),
    lambda: fiedler.cluster(fiedler.Mesh(POINTS), 2),
    lambda: fiedler.generate("spiral", 10),
]


def sent(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize(("make", "use"), OBJECTS + [(make, vars) for make in RESULTS])
def test_a_copy_gives_the_same_bits(make, use):
    original = make()
    for twin in sent(sent(original)), copy.copy(original), copy.deepcopy(original):
        assert type(twin) is type(original)
        assert_equal(use(twin), use(original))


def test_no_public_class_is_left_untried():
    tried = tuple({type(make()) for make, _ in OBJECTS})
    public = (getattr(fiedler, name) for name in fiedler.__all__)
    classes = {kind for kind in public if isinstance(kind, type)}
    others = {kind for kind in classes if not (kind in tried or dataclasses.is_dataclass(kind))}
    assert others == {fiedler.Graph, fiedler.FiedlerWarning, fiedler.ClusterCount}


def test_a_pickle_keeps_the_points_as_they_were_and_the_users_attributes():
    points = POINTS.copy()
    graph = fiedler.KernelGraph(points, sigma=1)
    graph.title, _ = "cloud", graph.degrees
    points[:] = 0
    twin = sent(graph)
    assert_allclose(twin.degrees, kernel_matrix(POINTS, POINTS, 1).sum(axis=1) - 1, rtol=1e-7)
    assert (twin.title, twin.degrees.flags.writeable) == ("cloud", False)


def test_joblib_sends_a_graph_and_a_response():
    graph, responses = kernel_graph(), [fiedler.heat(1), fiedler.heat(2)]
    jobs = (joblib.delayed(fiedler.filter)(graph, X, response) for response in responses)
    for found, response in zip(joblib.Parallel(2, max_nbytes=100)(jobs), responses, strict=True):
        assert_allclose(found, fiedler.filter(graph, X, response), atol=1e-6)
