"""Kernel matrices and Laplacians formed in full, as the tests' source of expected values."""

import numpy as np
from scipy.spatial.distance import cdist

LAPLACIANS = ["combinatorial", "normalized", "random-walk"]


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def kernel_matrix(targets, sources, sigma):
    return np.exp(-cdist(targets, sources, "sqeuclidean") / sigma**2)


def weights(points, sigma):
    matrix = kernel_matrix(points, points, sigma)
    np.fill_diagonal(matrix, 0)
    return matrix


def laplacian(points, sigma, kind="normalized"):
    return laplacian_of(weights(points, sigma), kind)


def random_weights(n, directed=False):
    """A few edges to a node, over three decades, with a hub, an isolated node and maybe sinks."""
    random = np.random.default_rng(0)
    matrix = (random.random((n, n)) < 3 / n) * 10 ** random.uniform(-3, 0, (n, n))
    matrix[1, ::2] = 1
    matrix[5] = matrix[:, 5] = 0
    np.fill_diagonal(matrix, 0)
    return matrix if directed else matrix + matrix.T


def laplacian_of(matrix, kind="normalized"):
    degrees = matrix.sum(axis=1)
    combinatorial = np.diag(degrees) - matrix
    divisors = np.where(degrees > 0, degrees, np.inf)
    return {
        "combinatorial": combinatorial,
        "normalized": combinatorial / np.outer(np.sqrt(divisors), np.sqrt(divisors)),
        "random-walk": combinatorial / divisors[:, np.newaxis],
    }[kind]


def spectrum(points, sigma, kind="normalized"):
    symmetric_kind = "normalized" if kind == "random-walk" else kind
    return np.linalg.eigvalsh(laplacian(points, sigma, symmetric_kind))


def relative_error(actual, expected):
    assert actual.shape == expected.shape
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)
