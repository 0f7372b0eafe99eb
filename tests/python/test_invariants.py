"""Seeded properties: operators are linear and symmetric, and spectra ignore the frame."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ortho_group

import fiedler


def cloud(rng, n=900, dimensions=2):
    return rng.normal(size=(n, dimensions)) * rng.uniform(0.5, 2, dimensions)


def laplacian(rng, kind):
    return fiedler.knn_graph(cloud(rng), 6, sigma=1.0).laplacian(kind).__matmul__


def filtering(rng):
    graph = fiedler.knn_graph(cloud(rng), 6)
    return lambda x: fiedler.filter(graph, x, fiedler.heat(0.5), tol=1e-12)


def through_transform(rng):
    transform = fiedler.gft(fiedler.knn_graph(cloud(rng), 4), 0.2, quick=True)

    def through(x):
        with warnings.catch_warnings(action="ignore", category=fiedler.FiedlerWarning):
            return fiedler.filter(transform, x, fiedler.low_pass(3))

    return through


def compressed_inverse(rng):
    weights = fiedler.knn_graph(cloud(rng), 6).weights.toarray()
    levels = fiedler.decompose(np.diag(weights.sum(axis=1) + 0.1) - weights)
    return lambda x: levels.apply(x, level=1)


def kernel_sum(**options):
    return lambda rng: fiedler.KernelSum(cloud(rng), tol=1e-4, **options).apply


# Each with the size of its asymmetry: rounding, however loose its tolerance, unless it iterates.
OPERATORS = {
    **{
        method: (kernel_sum(method=method), 1e-12)
        for method in ("direct", "boxes", "nfft", "neighbors")
    },
    "cusp": (kernel_sum(kernel="laplacian", method="nfft"), 1e-12),
    "windows": (kernel_sum(windows=[[0], [0, 1]]), 1e-12),
    "kernel graph": (lambda rng: fiedler.KernelGraph(cloud(rng), tol=1e-4).apply, 1e-12),
    "kernel Laplacian": (lambda rng: fiedler.KernelGraph(cloud(rng)).laplacian().__matmul__, 1e-12),
    "sparse graph": (lambda rng: fiedler.knn_graph(cloud(rng), 6).apply, 1e-12),
    "combinatorial": (lambda rng: laplacian(rng, "combinatorial"), 1e-12),
    "normalized": (lambda rng: laplacian(rng, "normalized"), 1e-12),
    "anova": (lambda rng: fiedler.AnovaKernel(rng.normal(size=(30, 30)), 1, 1).apply, 1e-12),
    "filter": (filtering, 1e-11),
    "transform": (through_transform, 1e-12),
    "decomposition": (compressed_inverse, 1e-6),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", OPERATORS)
def test_an_operator_is_linear_and_symmetric(name, seed):
    rng = np.random.default_rng(seed)
    make, level = OPERATORS[name]
    apply = make(rng)
    x, y = rng.normal(size=(2, 900))
    a, b = rng.normal(size=2)
    size = np.linalg.norm(apply(x)) + np.linalg.norm(apply(y))
    assert size > 0
    assert np.linalg.norm(apply(a * x + b * y) - a * apply(x) - b * apply(y)) < level * size
    assert abs(y @ apply(x) - x @ apply(y)) < level * size * np.linalg.norm(x)


@pytest.mark.parametrize("seed", range(3))
def test_a_directed_laplacian_has_its_transpose(seed):
    rng = np.random.default_rng(seed)
    graph = fiedler.SparseGraph(
        rng.random((40, 40)) * (rng.random((40, 40)) < 0.1) * (1 - np.eye(40)), directed=True
    )
    x, y = rng.normal(size=(2, 40))
    for kind in ("combinatorial", "normalized", "random-walk"):
        operator = graph.laplacian(kind)
        assert y @ (operator @ x) == pytest.approx(x @ operator.rmatvec(y))


@pytest.mark.parametrize("dimensions", [1, 2, 3, 5])
@pytest.mark.parametrize(
    "build",
    [
        lambda points: fiedler.KernelGraph(points, sigma=2.0),
        lambda points: fiedler.KernelGraph(points, kernel="matern32", sigma=1.5),
        lambda points: fiedler.knn_graph(points, 12, sigma=3.0),
    ],
)
def test_a_spectrum_ignores_order_rotation_and_position(build, dimensions):
    rng = np.random.default_rng(dimensions)
    points = cloud(rng, 1100, dimensions)
    expected = fiedler.eigs(build(points), 5).values
    turn = ortho_group.rvs(dimensions, random_state=rng) if dimensions > 1 else [[-1]]
    for other in (
        rng.permutation(points),
        points @ turn,
        points + 1e4 * rng.normal(size=dimensions),
    ):
        assert_allclose(fiedler.eigs(build(other), 5).values, expected, atol=1e-7)
