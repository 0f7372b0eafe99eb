"""Every method of `eigs` on sparse graphs and matrices, against LAPACK and closed forms."""

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse

import fiedler
from small_graphs import (
    barbell,
    check_pairs,
    cycle,
    laplacian,
    path,
    product,
    random_graph,
    reweighted,
    spider,
)

METHODS = ["auto", "lanczos", "chebyshev", "shift-invert", "hierarchical", "lobpcg"]

pytestmark = pytest.mark.filterwarnings("ignore:.*in place of '(hierarchical|lobpcg)'")


GRAPHS = {
    "long path": (lambda: path(900), 12),
    "torus, with values eight times": (lambda: product(cycle(28), cycle(28)), 45),
    "hypercube, with a value 36 times": (lambda: product(*[path(2)] * 9), 50),
    "spider, with values 59 times": (lambda: spider(60, 12), 125),
    "spider, cut within a value": (lambda: spider(60, 12), 30),
    "star": (lambda: spider(600, 1), 20),
    "complete": (lambda: sparse.csr_matrix(1 - np.eye(200)), 5),
    "many components": (lambda: sparse.block_diag([cycle(20)] * 30 + [[[0.0]]] * 5), 100),
    "expander": (lambda: random_graph(700, 12), 25),
    "weights over four decades": (lambda: reweighted(product(path(26), path(27)), 4), 30),
    "barely joined": (lambda: barbell(18, 1e-12), 6),
    "one pair beside the constant": (lambda: product(path(30), path(23)), 2),
}


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("kind", ["combinatorial", "normalized", "as a matrix"])
def test_graphs_match_the_dense_solver(name, kind):
    build, k = GRAPHS[name]
    weights = sparse.csr_matrix(build())
    matrix = laplacian(weights)
    if kind == "normalized":
        degrees = matrix.diagonal()
        scaling = sparse.diags(np.where(degrees > 0, degrees, 1) ** -0.5)
        matrix = scaling @ matrix @ scaling
    expected = np.linalg.eigvalsh(matrix.toarray())[:k]
    for method in METHODS:
        if kind == "as a matrix":
            pairs = fiedler.eigs(matrix, k, method=method)
        else:
            pairs = fiedler.eigs(fiedler.SparseGraph(weights), k, kind, method)
        assert method in ("auto", pairs.method) or f"in place of '{method}'" in pairs.warnings[0]
        check_pairs(pairs, matrix, expected)


def plate():
    return laplacian(product(path(24), path(25))) ** 2


MATRICES = {
    "not diagonally dominant": plate,
    "indefinite": lambda: sparse.csr_matrix(random_graph(600, 8)),
    "negative": lambda: -laplacian(product(path(24), path(25))),
    "far from zero": lambda: plate() + 1000 * sparse.identity(600),
    "one deep well": lambda: laplacian(path(600)) - sparse.diags(50.0 * (np.arange(600) == 7)),
    "diagonal": lambda: sparse.diags(np.arange(600.0) // 15),
    "identity": lambda: sparse.identity(300),
    "zero": lambda: sparse.csr_matrix((300, 300)),
    "tiny": lambda: 1e-140 * laplacian(product(path(24), path(25))),
    "huge": lambda: 1e140 * laplacian(product(path(24), path(25))),
}


@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("method", METHODS)
def test_any_symmetric_matrix_matches_the_dense_solver(name, method):
    matrix = sparse.csr_matrix(MATRICES[name]())
    expected = np.linalg.eigvalsh(matrix.toarray())[:20]
    check_pairs(fiedler.eigs(matrix, 20, method=method), matrix, expected)


def finite_elements(lumped):
    """Bilinear elements on a graded grid, with a free boundary."""

    def on_a_line(nodes):
        widths = 1.1 ** np.arange(nodes - 1)
        touching = np.r_[widths, 0] + np.r_[0, widths]
        mass = sparse.diags([widths / 6, touching / 3, widths / 6], [-1, 0, 1])
        stiffness = laplacian(sparse.diags([1 / widths, 1 / widths], [-1, 1]))
        return stiffness, sparse.diags(touching / 2) if lumped else mass

    (kx, mx), (ky, my) = on_a_line(24), on_a_line(27)
    return (sparse.kron(kx, my) + sparse.kron(mx, ky)).tocsr(), sparse.kron(mx, my).tocsr()


@pytest.mark.parametrize("lumped", [False, True])
@pytest.mark.parametrize("method", [*METHODS, "dense"])
def test_a_mass_gives_the_generalized_eigenpairs(lumped, method):
    matrix, mass = finite_elements(lumped)
    expected = scipy.linalg.eigvalsh(matrix.toarray(), mass.toarray())[:24]
    check_pairs(fiedler.eigs(matrix, 24, mass=mass, method=method), matrix, expected, mass)


@pytest.mark.parametrize("method", [*METHODS, "dense"])
def test_an_indefinite_mass_is_refused(method):
    with pytest.raises(ValueError, match="mass is not positive definite"):
        fiedler.eigs(laplacian(path(300)), 3, mass=sparse.identity(300) + path(300), method=method)


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-11, 1e-14])
@pytest.mark.parametrize("method", METHODS)
def test_each_tolerance_is_kept(method, tol):
    sides = [2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in (40, 37)]
    expected = np.sort(np.add.outer(*sides), axis=None)[:40]
    matrix = laplacian(product(path(40), path(37)))
    check_pairs(fiedler.eigs(matrix, 40, method=method, tol=tol), matrix, expected, tol=tol)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "k"), [(1, 1), (2, 2), (7, 3), (20, 5), (40, 40)])
def test_tiny_problems_and_whole_spectra_work_by_every_method(method, n, k):
    matrix = laplacian(path(n)) if n > 1 else sparse.csr_matrix([[0.0]])
    expected = 2 - 2 * np.cos(np.pi * np.arange(k) / n)
    check_pairs(fiedler.eigs(matrix, k, method=method), matrix, expected)


def test_a_very_long_path_takes_shift_invert():
    n = 50_000
    pairs = fiedler.eigs(fiedler.SparseGraph(path(n)), 6, "combinatorial")
    assert pairs.method == "shift-invert"
    expected = 4 * np.sin(np.pi * np.arange(6) / (2 * n)) ** 2
    np.testing.assert_allclose(pairs.values, expected, rtol=0, atol=1e-14)


def test_an_expander_takes_the_filter():
    assert fiedler.eigs(fiedler.SparseGraph(random_graph(5000, 20)), 10).method == "chebyshev"


@pytest.mark.parametrize("method", METHODS)
def test_random_walk_vectors_solve_their_own_equation(method):
    weights = reweighted(product(path(26), path(27)), 3)
    pairs = fiedler.eigs(fiedler.SparseGraph(weights), 15, "random-walk", method)
    matrix = sparse.diags(1 / np.ravel(weights.sum(axis=1))) @ laplacian(weights)
    residuals = np.linalg.norm(matrix @ pairs.vectors - pairs.vectors * pairs.values, axis=0)
    assert residuals.max() <= 1e-8 * pairs.values[-1]


@pytest.mark.parametrize("method", METHODS)
def test_signs_and_bits_repeat(method):
    graph = fiedler.SparseGraph(path(801))
    first = fiedler.eigs(graph, 6, method=method).vectors
    assert np.array_equal(first, fiedler.eigs(graph, 6, method=method).vectors)
    other = fiedler.eigs(graph, 6, method="shift-invert", seed=5).vectors
    np.testing.assert_allclose(first, other, atol=1e-6)


@pytest.mark.parametrize("method", ["lanczos", "chebyshev", "shift-invert", "lobpcg"])
def test_a_missed_tolerance_is_reported(method):
    graph = fiedler.SparseGraph(product(path(40), path(37)))
    with pytest.warns(fiedler.FiedlerWarning, match="did not converge"):
        assert not fiedler.eigs(graph, 20, method=method, max_products=8).converged


def test_the_filter_serves_kernel_graphs_and_the_factor_does_not():
    graph = fiedler.KernelGraph(np.random.default_rng(0).uniform(size=(600, 2)), sigma=0.06)
    pairs = fiedler.eigs(graph, 12, method="chebyshev")
    np.testing.assert_allclose(
        pairs.values, fiedler.eigs(graph, 12, method="dense").values, atol=1e-10
    )
    with pytest.raises(ValueError, match="needs a sparse graph"):
        fiedler.eigs(graph, 12, method="shift-invert")
