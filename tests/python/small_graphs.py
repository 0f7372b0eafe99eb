"""Sparse graphs that LAPACK can solve, and the check of their eigenpairs."""

import numpy as np
from scipy import sparse

ROUNDING = 250 * np.finfo(float).eps


def path(n):
    return sparse.diags([1.0, 1.0], [-1, 1], (n, n))


def cycle(n):
    return sparse.diags([1.0] * 4, [-1, 1, n - 1, 1 - n], (n, n))


def product(*graphs):
    result = graphs[0]
    for graph in graphs[1:]:
        result = sparse.kronsum(result, graph)
    return result


def spider(legs, length):
    """Paths that are joined at one node. Most of its values come `legs - 1` times."""
    graph = sparse.block_diag([[[0.0]], *[path(length)] * legs]).tolil()
    graph[0, 1::length] = graph[1::length, 0] = 1
    return graph


def reweighted(graph, decades):
    upper = sparse.triu(graph).tocsr()
    upper.eliminate_zeros()
    upper.data = 10 ** np.random.default_rng(0).uniform(-decades, 0, upper.nnz)
    return upper + upper.T


def random_graph(n, degree):
    arcs = sparse.random(n, n, degree / n / 2, random_state=0)
    arcs.setdiag(0)
    return arcs + arcs.T


def barbell(side, weight):
    graph = sparse.block_diag([product(path(side), path(side))] * 2).tolil()
    graph[0, side**2] = graph[side**2, 0] = weight
    return graph


def laplacian(graph):
    return sparse.csr_matrix(sparse.diags(np.ravel(graph.sum(axis=1))) - graph)


def check_pairs(pairs, matrix, expected, mass=None, tol=1e-8):
    vectors = pairs.vectors
    weighted = vectors if mass is None else mass @ vectors
    scale = 1 if mass is None else mass.diagonal().min()
    limit = max(tol * abs(expected).max(), 2 * ROUNDING * abs(matrix).sum(axis=1).max() / scale)
    residuals = np.linalg.norm(matrix @ vectors - weighted * pairs.values, axis=0)
    residuals /= np.linalg.norm(weighted, axis=0)
    assert pairs.converged
    assert residuals.max() <= limit
    np.testing.assert_allclose(pairs.residuals, residuals, rtol=1e-3, atol=limit / 10)
    np.testing.assert_allclose(pairs.values, expected, rtol=0, atol=limit)
    np.testing.assert_allclose(vectors.T @ weighted, np.eye(len(expected)), atol=1e-10)
