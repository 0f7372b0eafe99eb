"""The method 'lobpcg' with each of its preconditioners, against LAPACK and closed forms."""

import re
import warnings
from functools import reduce

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse

import fiedler
from dense_reference import LAPLACIANS, laplacian, laplacian_of
from small_graphs import check_pairs, cycle, path, product, reweighted, spider


def attached(n, edges=4):
    """Preferential attachment: each node joins ends of earlier edges."""
    random = np.random.default_rng(0)
    ends = [0]
    for node in range(1, n):
        for other in random.integers(len(ends), size=edges):
            ends += [node, ends[other]]
    arcs = sparse.csr_matrix((np.ones(len(ends) // 2), (ends[1::2], ends[2::2])), (n, n))
    arcs.setdiag(0)
    return (arcs + arcs.T > 0).astype(float)


def with_tails(graph, length):
    """Paths hang from some nodes, and vectors that are smooth on them have the lowest values."""
    tails = spider(5, length)
    joined = sparse.block_diag([graph, tails]).tolil()
    joined[0, graph.shape[0]] = joined[graph.shape[0], 0] = 1
    return joined.tocsr()


def lowest(matrix, k):
    return scipy.linalg.eigvalsh(matrix, subset_by_index=(0, k - 1))


@pytest.mark.parametrize(
    ("build", "preconditioner"),
    [
        (lambda: attached(2800), "the diagonal"),
        (lambda: with_tails(attached(2600), 40), "approximate Cholesky"),
        (lambda: reweighted(product(cycle(40), cycle(37)), 1), "multigrid"),
    ],
)
def test_each_kind_of_graph_gets_its_preconditioner(build, preconditioner):
    weights = sparse.csr_matrix(build())
    matrix = laplacian_of(weights.toarray(), "combinatorial")
    pairs = fiedler.eigs(fiedler.SparseGraph(weights), 7, "combinatorial", "lobpcg")
    assert pairs.method == "lobpcg"
    assert pairs.detail.endswith(preconditioner)
    check_pairs(pairs, matrix, lowest(matrix, 7))


@pytest.mark.parametrize("k", [2, 5, 7, 8, 19, 30])
def test_no_copy_of_a_value_is_lost(k):
    side = 2 - 2 * np.cos(2 * np.pi * np.arange(14) / 14)
    expected = np.sort(np.add.outer(np.add.outer(side, side), side), axis=None)[:k]
    weights = sparse.csr_matrix(product(*[cycle(14)] * 3))
    pairs = fiedler.eigs(fiedler.SparseGraph(weights), k, "combinatorial", "lobpcg")
    assert pairs.method == "lobpcg"
    check_pairs(pairs, sparse.csgraph.laplacian(weights), expected)


def sweeps_and_iterations(pairs):
    iterations, _, sweeps = map(int, re.findall(r"\d+", pairs.detail))
    return sweeps, iterations


@pytest.mark.parametrize("kind", ["combinatorial", "normalized"])
def test_sweeps_alone_find_many_pairs_of_a_torus(kind):
    sides = [2 - 2 * np.cos(2 * np.pi * np.arange(n) / n) for n in (24, 24, 30)]
    expected = np.sort(reduce(np.add.outer, sides), axis=None)[:40]
    weights = sparse.csr_matrix(product(cycle(24), cycle(24), cycle(30)))
    pairs = fiedler.eigs(fiedler.SparseGraph(weights), 40, kind, "lobpcg")
    sweeps, iterations = sweeps_and_iterations(pairs)
    assert 0 < sweeps == iterations
    unit = 1 if kind == "combinatorial" else 6
    check_pairs(pairs, sparse.csgraph.laplacian(weights) / unit, expected / unit)


def test_sweeps_take_a_mass():
    n = 70
    line = 2 * sparse.identity(n) - path(n)
    weight = (4 * sparse.identity(n) + path(n)) / 6
    cosines = np.cos(np.pi * np.arange(1, n + 1) / (n + 1))
    side = 6 * (1 - cosines) / (2 + cosines)
    stiffness = sparse.csr_matrix(sparse.kron(line, weight) + sparse.kron(weight, line))
    mass = sparse.csr_matrix(sparse.kron(weight, weight))
    pairs = fiedler.eigs(stiffness, 20, mass=mass, method="lobpcg")
    assert sweeps_and_iterations(pairs)[0] > 0
    check_pairs(pairs, stiffness, np.sort(np.add.outer(side, side), axis=None)[:20], mass)


@pytest.mark.parametrize("k", [6, 20])
@pytest.mark.parametrize("tol", [1e-3, 1e-8])
def test_values_that_the_coarse_levels_lack_are_found(k, tol):
    """Each leaf on a weak edge has a low eigenvector of its own."""
    graph = sparse.block_diag([product(path(45), path(45)), np.zeros((4, 4))]).tolil()
    for leaf, weight in enumerate([1e-6, 0.004, 0.011, 0.011]):
        graph[2025 + leaf, 500 * leaf + 90] = graph[500 * leaf + 90, 2025 + leaf] = weight
    matrix = sparse.csgraph.laplacian(graph.tocsr())
    pairs = fiedler.eigs(fiedler.SparseGraph(graph), k, "combinatorial", "lobpcg", tol)
    assert pairs.method == "lobpcg"
    check_pairs(pairs, matrix, lowest(matrix.toarray(), k), tol=tol)


@pytest.mark.parametrize("method", ["lobpcg", "hierarchical"])
@pytest.mark.parametrize("k", [4, 16])
@pytest.mark.parametrize("stiff", [[[1, 1], [1, 1]], [[4, -2], [-2, 1]], [[1, -1], [-1, 1]]])
def test_a_low_value_on_stiff_rows_is_found(stiff, k, method):
    line = 2 * sparse.identity(20) - path(20)
    block = 1e4 * np.array(stiff) + 0.01 * np.eye(2)
    matrix = sparse.block_diag([product(line, line, line), block], "csr")
    side = 2 - 2 * np.cos(np.pi * np.arange(1, 21) / 21)
    expected = np.r_[0.01, np.sort(reduce(np.add.outer, [side] * 3), axis=None)[: k - 1]]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*ran in place of")
        check_pairs(fiedler.eigs(matrix, k, method=method), matrix, expected)


@pytest.mark.parametrize("tol", [0.1, 1e-8])
@pytest.mark.parametrize("signs", [[-1, 1, 1], [1, 2, 1], [1, 2]])
def test_a_vector_that_multigrid_damps_is_not_skipped(signs, tol):
    line = 2 * sparse.identity(40) - path(40)
    springs = np.diff(np.eye(len(signs)), axis=0) * signs
    block = 1e5 * springs.T @ springs + np.eye(len(signs)) / 512
    matrix = sparse.block_diag([product(line, line), block], "csr")
    for seed in range(20):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*ran in place of")
            pairs = fiedler.eigs(matrix, 1, method="lobpcg", tol=tol, seed=seed)
        assert pairs.converged
        assert pairs.values[0] == pytest.approx(1 / 512, rel=max(tol, 1e-7))


@pytest.mark.parametrize("k", [1, 5, 20])
def test_positive_entries_pass_the_check_for_skipped_values(k):
    line = 2 * sparse.identity(40) - path(40)
    side = np.linalg.eigvalsh(line.toarray())
    side += side**2 / 12
    fourth_order = line + line @ line / 12
    matrix = product(fourth_order, fourth_order)
    pairs = fiedler.eigs(matrix, k, method="lobpcg")
    assert pairs.method == "lobpcg"
    check_pairs(pairs, matrix, np.sort(np.add.outer(side, side), axis=None)[:k])


def test_auto_takes_it_on_a_network_with_hubs():
    graph = fiedler.SparseGraph(attached(20_000))
    pairs = fiedler.eigs(graph, 2, "combinatorial")
    assert pairs.method == "lobpcg"
    filtered = fiedler.eigs(graph, 2, "combinatorial", "chebyshev")
    np.testing.assert_allclose(pairs.values, filtered.values, rtol=1e-8)


def test_an_indefinite_matrix_goes_to_another_method_with_a_warning():
    matrix = sparse.csgraph.laplacian(product(cycle(20), cycle(21))) - sparse.identity(420)
    with pytest.warns(fiedler.FiedlerWarning, match="in place of 'lobpcg'.*negative eigenvalue"):
        pairs = fiedler.eigs(matrix, 4, method="lobpcg")
    check_pairs(pairs, matrix, lowest(matrix.toarray(), 4))


def strip(n, length, dimensions=2):
    sides = np.r_[length, [3] * (dimensions - 1)]
    return sides * np.random.default_rng(0).uniform(size=(n, dimensions))


def ring(n):
    """Even steps make each value come twice."""
    angles = 2 * np.pi * np.arange(n) / n
    return 60 * np.c_[np.cos(angles), np.sin(angles)]


NARROW_CLOUDS = {
    "line": lambda: strip(1500, 400, 1),
    "strip": lambda: strip(1500, 90),
    "rod": lambda: strip(1500, 30, 3),
    "ring": lambda: ring(1500),
    "two strips, an outlier and repeats": lambda: np.r_[
        strip(700, 50), strip(600, 40) + 100, [[20, 6]], strip(200, 50)
    ],
}


@pytest.mark.parametrize("kind", LAPLACIANS)
@pytest.mark.parametrize("name", NARROW_CLOUDS)
def test_the_coarse_level_gives_the_dense_spectrum(name, kind):
    points = NARROW_CLOUDS[name]()
    graph = fiedler.KernelGraph(points, sigma=1, tol=1e-12)
    pairs = fiedler.eigs(graph, 6, kind, "lobpcg")
    assert pairs.converged
    assert "coarse level" in pairs.detail
    expected = lowest(laplacian(points, 1, "normalized" if kind == "random-walk" else kind), 6)
    np.testing.assert_allclose(pairs.values, expected, rtol=0, atol=1e-8 * expected[-1] + 1e-11)


def test_a_block_that_ends_among_faint_outliers_is_widened():
    points = np.random.default_rng(1).normal(size=(2500, 2))
    pairs = fiedler.eigs(fiedler.KernelGraph(points, sigma=0.1), 6, "combinatorial")
    assert pairs.method == "lobpcg"
    expected = lowest(laplacian(points, 0.1, "combinatorial"), 6)
    np.testing.assert_allclose(pairs.values, expected, rtol=0, atol=1e-7)


def test_auto_takes_the_coarse_level_for_a_narrow_kernel_alone():
    points = np.random.default_rng(0).uniform(size=(20_000, 2))
    narrow = fiedler.KernelGraph(points, sigma=0.025)
    pairs, plain = fiedler.eigs(narrow, 6), fiedler.eigs(narrow, 6, method="lanczos")
    assert pairs.method == "lobpcg"
    assert pairs.products < plain.products / 3
    np.testing.assert_allclose(pairs.values, plain.values, rtol=1e-8)
    assert fiedler.eigs(fiedler.KernelGraph(points, sigma=0.3), 6).method == "lanczos"


@pytest.mark.parametrize("seed", [2, 5])
def test_multigrid_keeps_every_aggregate_of_a_graph_with_many_uneven_edges(seed):
    found = fiedler.nearest_neighbors(np.random.default_rng(seed).standard_t(3, (1000, 5)), 48)
    radii = np.minimum(found.distances[:, -1:], found.distances[found.indices, -1])
    weights = np.zeros((1000, 1000))
    np.put_along_axis(
        weights, found.indices, np.exp(-16 * (found.distances / radii) ** 2) + 1e-8, 1
    )
    graph = fiedler.SparseGraph(weights + weights.T)
    pairs = fiedler.eigs(graph, 2, tol=1e-3, method="lobpcg")
    assert "multigrid" in pairs.detail
    expected = np.linalg.eigvalsh(graph.laplacian() @ np.eye(1000))[1]
    assert pairs.values[1] == pytest.approx(expected, rel=1e-3)
