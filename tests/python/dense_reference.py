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
    matrix = weights(points, sigma)
    degrees = matrix.sum(axis=1)
    combinatorial = np.diag(degrees) - matrix
    divisors = np.where(degrees > 0, degrees, 1)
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
