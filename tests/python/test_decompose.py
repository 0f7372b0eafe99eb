"""The multiresolution decomposition and the hierarchical eigensolver, against dense solvers."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse
from scipy.sparse.csgraph import laplacian

import fiedler


def path(n):
    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))


def grid(side):
    return sparse.kronsum(path(side), path(side)).tocsr()


def grid_values(side):
    line = 2 - 2 * np.cos(np.pi * np.arange(1, side + 1) / (side + 1))
    return np.sort(np.add.outer(line, line), axis=None)


def cloud_graph(n=700, seed=0):
    points = np.random.default_rng(seed).uniform(size=(n, 2))
    return fiedler.knn_graph(points, 8, sigma=1.5 / np.sqrt(n))


def cloud(n=700, seed=0):
    return sparse.csr_array(laplacian(cloud_graph(n, seed).weights))


def inclusions(side=26):
    stiff = np.kron(np.random.default_rng(1).random((side // 2,) * 2) < 0.15, np.ones((2, 2)))
    softness = np.where(stiff.ravel(), 1e-6, 1)
    edges = sparse.coo_array(sparse.triu(grid(side), 1))
    edges.data = 2 / (softness[edges.row] + softness[edges.col])
    return sparse.csr_array(laplacian(edges + edges.T) + sparse.diags_array(grid(side).sum(axis=1)))


def flipped(matrix):
    signs = sparse.diags_array(np.random.default_rng(2).choice([-1.0, 1.0], matrix.shape[0]))
    return signs @ matrix @ signs


def elements(side):
    """Stiffness and mass of bilinear elements that are five times as long as they are wide."""
    line = sparse.diags_array([1 / 6, 4 / 6, 1 / 6], offsets=[-1, 0, 1], shape=(side, side))
    stiffness = 5 * sparse.kron(path(side), line) + sparse.kron(line, path(side)) / 5
    return stiffness.tocsr(), sparse.kron(line, line).tocsr()


CASES = {
    "cloud": lambda: (cloud() + 0.01 * sparse.eye_array(700), [1, 6]),
    "grid": lambda: (grid(26), [1.1, 4, 15]),
    "signs": lambda: (flipped(grid(26)), [1.1, 4]),
    "inclusions": lambda: (inclusions(), [1.1, 4]),
    "elements": lambda: (elements(26)[0], [1.5, 6]),
    "plate": lambda: (grid(26) @ grid(26), [2, 30]),
    "singular": lambda: (cloud(), None),
    "components": lambda: (sparse.block_diag([cloud(400), cloud(250, 1), np.zeros((3, 3))]), None),
    "normalized": lambda: (laplacian(cloud_graph().weights, normed=True), None),
}


@cache
def case(name):
    matrix, errors = CASES[name]()
    return matrix.toarray(), fiedler.decompose(matrix, errors)


def assert_pairs(pairs, matrix, expected, mass=None):
    weighted = pairs.vectors if mass is None else mass @ pairs.vectors
    residuals = matrix @ pairs.vectors - weighted * pairs.values
    residuals = np.linalg.norm(residuals, axis=0) / np.linalg.norm(weighted, axis=0)
    rounding = 250 * np.finfo(float).eps * abs(matrix).sum(axis=1).max()
    assert pairs.converged
    assert pairs.method == "hierarchical"
    assert residuals.max() <= max(1e-8 * expected[-1], rounding)
    assert_allclose(pairs.residuals, residuals, atol=rounding / 10)
    assert_allclose(pairs.values, expected, atol=max(1e-9 * expected[-1], rounding))
    assert_allclose(pairs.vectors.T @ weighted, np.eye(len(expected)), atol=1e-10)


@pytest.mark.parametrize("name", CASES)
def test_every_level_keeps_the_bounds_of_the_paper(name):
    matrix, levels = case(name)
    n = len(matrix)
    matrix = matrix + levels.shift * np.eye(n)
    inverse = np.linalg.inv(matrix)
    x = np.random.default_rng(0).normal(size=(n, 3))
    assert levels.sizes[0] == n
    assert (np.diff(levels.sizes) < 0).all()
    for level, error in enumerate(levels.errors, 1):
        basis, figures = levels.basis(level).toarray(), levels.figures[level]
        stiffness, mass = basis.T @ matrix @ basis, basis.T @ basis
        theta = basis @ np.linalg.solve(stiffness, basis.T)
        assert_allclose(levels.stiffness(level).toarray(), stiffness, atol=1e-12 * matrix.max())
        assert_allclose(levels.mass(level).toarray(), mass, atol=1e-12)
        assert_allclose(levels.apply(x, level), theta @ x, atol=1e-7 * abs(theta @ x).max())
        assert abs(np.linalg.eigvalsh(inverse - theta)).max() <= error

        norm, masses = np.linalg.eigvalsh(stiffness)[-1], np.linalg.eigvalsh(mass)
        assert figures.norm == pytest.approx(norm, rel=0.01)
        assert figures.mass_condition == pytest.approx(masses[-1] / masses[0], rel=0.01)
        assert norm <= figures.delta
        assert masses[0] >= 1 - 1e-9
        assert masses[-1] <= 1 + error * figures.delta
        assert figures.detail_condition <= error * levels.figures[level - 1].norm


def test_the_detail_matrices_have_the_reported_condition():
    _, levels = case("cloud")
    before = np.eye(levels.sizes[0])
    for level in (1, 2):
        patches = np.eye(levels.sizes[level])[levels.partition(level)]
        patches /= np.linalg.norm(patches, axis=0)
        assert_allclose(patches.T @ levels.basis(level), np.eye(levels.sizes[level]), atol=1e-12)
        assert_allclose(before @ (before.T @ patches), patches, atol=1e-12)  # they are nested
        rest = linalg.null_space(patches.T @ before)
        condition = np.linalg.cond(rest.T @ levels.stiffness(level - 1) @ rest)
        assert levels.figures[level].detail_condition == pytest.approx(condition, rel=0.02)
        before = patches
    assert len(levels.table().splitlines()) == 4


@pytest.mark.parametrize("condition", [5, 20])
def test_each_patch_keeps_the_error_and_the_condition(condition):
    matrix = cloud(300).toarray() + 0.01 * np.eye(300)
    labels = fiedler.decompose(matrix, [3], condition).partition()
    assert labels.max() < 250
    for patch in np.flatnonzero(np.bincount(labels) > 1):
        inside = labels == patch
        block = matrix[np.ix_(inside, inside)]
        boundary = np.diag(abs(matrix[np.ix_(inside, ~inside)]).sum(axis=1))
        error = 1 / np.linalg.eigvalsh(block - boundary)[1]
        delta = 1 / np.linalg.solve(block + boundary, np.ones(len(block))).mean()
        assert error <= 3
        assert error * delta <= condition


@pytest.mark.parametrize("name", CASES)
def test_the_pairs_of_the_matrix_keep_the_tolerance(name):
    matrix, levels = case(name)
    pairs = levels.eigs(20)
    assert_pairs(pairs, matrix, np.linalg.eigvalsh(matrix)[:20])
    first = (abs(pairs.vectors) >= 0.999 * abs(pairs.vectors).max(axis=0)).argmax(axis=0)
    assert (pairs.vectors[first, np.arange(20)] > 0).all()


@pytest.mark.parametrize("name", CASES)
def test_solves_keep_the_tolerance(name):
    matrix, levels = case(name)
    b = matrix @ np.random.default_rng(0).normal(size=(len(matrix), 3))
    solution = levels.solve(b, tol=1e-10)
    residual = np.linalg.norm(b - matrix @ solution.x, axis=0) / np.linalg.norm(b, axis=0)
    assert solution.converged
    assert residual.max() <= 1e-10
    assert solution.iterations <= (150 if name == "plate" else 40)


def test_a_singular_system_is_solved_beside_its_null_vector():
    matrix, levels = case("singular")
    assert levels.shift == pytest.approx(np.linalg.eigvalsh(matrix)[1], rel=1e-4)
    b = np.arange(700.0)
    with pytest.warns(fiedler.FiedlerWarning, match="no solution"):
        solution = levels.solve(b)
    assert not solution.converged
    assert_allclose(solution.x, np.linalg.pinv(matrix, hermitian=True) @ b, atol=1e-6 * 700**2)


@pytest.mark.parametrize("name", ["cloud", "singular"])
def test_coarse_pairs_are_within_the_error_of_their_level(name):
    matrix, levels = case(name)
    shifted = matrix + levels.shift * np.eye(700)
    pairs = levels.eigs(15, level=2)
    inverted = 1 / np.linalg.eigvalsh(shifted)[:15]
    images = np.linalg.solve(shifted, pairs.vectors)
    assert abs(1 / (pairs.values + levels.shift) - inverted).max() <= levels.errors[1]
    assert np.linalg.norm(images - pairs.vectors * inverted, axis=0).max() <= 2 * levels.errors[1]


@pytest.mark.parametrize("errors", [[0.6], [0.6, 4]])
def test_refinement_and_extension_find_the_pairs_of_a_large_level(errors):
    levels = fiedler.decompose(grid(76), errors)
    assert levels.sizes[1] > 1200  # too large to be solved densely
    exact = levels.eigs(30, level=1, tol=1e-9)
    basis = levels.basis(1)
    residuals = basis.T @ (grid(76) @ exact.vectors - exact.vectors * exact.values)
    assert abs(residuals).max() <= 1e-8
    assert abs(1 / exact.values - 1 / grid_values(76)[:30]).max() <= errors[0]
    pairs = levels.eigs(30, level=1)
    assert abs(1 / pairs.values - 1 / exact.values).max() <= errors[0] / 10
    assert_allclose(pairs.vectors.T @ pairs.vectors, np.eye(30), atol=1e-10)


@pytest.mark.parametrize("name", CASES)
def test_the_thresholds_move_work_between_the_levels_and_keep_the_pairs(name):
    levels = fiedler.decompose(*CASES[name]())
    start, error = len(levels.errors), levels.errors[0]
    exact = linalg.eigvalsh(levels.stiffness(1).toarray(), levels.mass(1).toarray())[:20]
    kept = []
    for alpha, beta in [(1.2, 0.1), (3, 1), (5, 2), (1e6, 1e5)]:
        pairs = levels.eigs(20, 1, alpha=alpha, beta=beta, start=start)
        assert pairs.converged
        assert_allclose(1 / (pairs.values + levels.shift), 1 / exact, rtol=0, atol=error / 10)
        first, *rest = pairs.steps
        assert (first.level, first.stage) == (start, "dense")
        assert [step.pairs_in for step in rest] == [step.pairs_out for step in pairs.steps[:-1]]
        assert pairs.products == 20 + sum(step.solves + step.detail_solves for step in rest)
        kept.append(first.pairs_out)
    assert kept == sorted(kept, reverse=True)
    assert kept[0] > kept[-1] == 1


@pytest.mark.parametrize("tol", [None, 1e-10])
def test_a_coarse_start_can_give_all_the_pairs_of_a_level(tol):
    levels = fiedler.decompose(grid(26), [1.1, 4, 15])
    exact = linalg.eigvalsh(levels.stiffness(1).toarray(), levels.mass(1).toarray())
    assert_allclose(levels.eigs(len(exact), 1, tol, start=3).values, exact, rtol=1e-9)


@pytest.mark.parametrize("name", ["cloud", "signs", "singular"])
def test_the_modes_are_the_functions_of_least_energy(name):
    matrix, errors = CASES[name]()
    levels = fiedler.decompose(matrix, errors)
    dense = matrix.toarray()
    patches = levels.partition(2)
    basis = np.eye(levels.sizes[2])[patches] / np.sqrt(np.bincount(patches))
    scales = np.geomspace(1e-100, 1e100, levels.sizes[2])
    assert_allclose(
        levels.modes(basis * scales).basis * scales, levels.modes(basis).basis, atol=1e-9
    )
    for passes in (1, 2):
        solved = linalg.solve(dense + levels.shift * np.eye(len(dense)), basis)
        basis = solved @ linalg.inv(basis.T @ solved)
        modes = levels.modes(3 * patches - 7, passes=passes)
        assert_allclose(modes.basis, basis, atol=1e-8)
        values = linalg.eigvalsh(basis.T @ dense @ basis, basis.T @ basis)
        assert_allclose(modes.values, values, atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda h: h.eigs(2, 1, alpha=2), "alpha is 2; .* above 1 . beta = 2"),
        (lambda h: h.eigs(2, 1, alpha=np.inf), "alpha is inf"),
        (lambda h: h.eigs(2, 1, beta=0), "beta is 0"),
        (lambda h: h.eigs(2, 1, beta=np.nan), "beta is nan"),
        (lambda h: h.eigs(2, 2, start=1), "start is 1"),
        (lambda h: h.eigs(2, 1, start=3), "start is 3"),
        (lambda h: h.eigs(2, start=1), "level above 0"),
        (lambda h: h.modes(np.ones((100, 2))), "dependent"),
        (lambda h: h.modes(np.zeros((100, 1))), "dependent"),
        (lambda h: h.modes(np.ones((100, 0))), "dual"),
        (lambda h: h.modes(np.ones((99, 1))), "dual"),
        (lambda h: h.modes(np.ones(100)), "an integer for each row"),
        (lambda h: h.modes(np.eye(100), passes=0), "passes is 0"),
    ],
)
def test_bad_thresholds_and_dual_bases_are_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(fiedler.decompose(grid(10), [1.1, 4]))


def test_the_extension_finds_more_copies_than_its_block_has_vectors():
    levels = fiedler.decompose(sparse.block_diag([path(150)] * 20), [0.6])
    expected = np.repeat(2 - 2 * np.cos(np.pi * np.arange(1, 4) / 151), 20)[:45]
    assert levels.sizes[1] > 1200
    assert abs(1 / levels.eigs(45, level=1).values - 1 / expected).max() <= 0.6


@pytest.mark.parametrize(("side", "k"), [(40, 1), (36, 100), (90, 20)])
def test_the_method_finds_the_spectrum_of_a_grid(side, k):
    pairs = fiedler.eigs(grid(side), k, method="hierarchical")
    assert_pairs(pairs, grid(side), grid_values(side)[:k])


def test_the_method_loses_no_copy_of_a_repeated_value():
    matrix = sparse.block_diag([grid(8)] * 30, format="csr")
    pairs = fiedler.eigs(matrix, 50, method="hierarchical")
    assert_pairs(pairs, matrix, np.repeat(grid_values(8), 30)[:50])


def test_the_method_finds_modes_that_no_coarse_level_holds():
    weights = sparse.lil_array((940, 940))
    weights[:900, :900] = sparse.triu(-grid(30), 1)
    weights[465, 900:] = 0.05  # forty leaves, whose differences have the value 0.05
    graph = fiedler.SparseGraph(weights + weights.T)
    matrix = laplacian(graph.weights).toarray()
    pairs = fiedler.eigs(graph, 50, "combinatorial", method="hierarchical")
    assert_pairs(pairs, matrix, np.linalg.eigvalsh(matrix)[:50])


@pytest.mark.parametrize("lumped", [False, True])
def test_the_method_takes_a_mass_matrix(lumped):
    stiffness, mass = elements(26)
    density = sparse.diags_array(np.linspace(1, 3, 26 * 26))
    mass = density if lumped else density @ mass @ density
    expected = linalg.eigvalsh(stiffness.toarray(), mass.toarray())[:25]
    pairs = fiedler.eigs(stiffness, 25, method="hierarchical", mass=mass)
    assert_pairs(pairs, stiffness, expected, mass)


def test_the_method_says_when_the_matrix_does_not_coarsen():
    arcs = sparse.random_array((5000, 5000), density=0.002, rng=np.random.default_rng(0))
    graph = fiedler.SparseGraph(arcs + arcs.T)
    with pytest.warns(fiedler.FiedlerWarning, match="does not coarsen"):
        pairs = fiedler.eigs(graph, 4, method="hierarchical")
    assert pairs.converged
    with pytest.warns(fiedler.FiedlerWarning, match="does not coarsen"):
        levels = fiedler.decompose(graph)
    assert_allclose(levels.eigs(4).values, pairs.values, atol=1e-9)


def test_a_graph_stands_for_its_laplacian():
    for kind, name in (("normalized", "normalized"), ("combinatorial", "singular")):
        matrix, _ = case(name)
        levels = fiedler.decompose(cloud_graph(), laplacian=kind)
        assert_pairs(levels.eigs(6), matrix, np.linalg.eigvalsh(matrix)[:6])


@pytest.mark.filterwarnings("ignore:level 1 is no smaller")
@pytest.mark.parametrize(
    "matrix", [[[2]], np.zeros((5, 5)), np.diag([3, 1, 2]), [[1, -1], [-1, 1]], np.ones((4, 4))]
)
def test_tiny_matrices_give_all_their_pairs(matrix):
    pairs = fiedler.decompose(matrix).eigs(len(matrix))
    assert_allclose(pairs.values, np.linalg.eigvalsh(matrix), atol=1e-14)
    assert_allclose(pairs.vectors.T @ pairs.vectors, np.eye(len(matrix)), atol=1e-14)


def test_a_level_that_does_not_shrink_is_reported():
    with pytest.warns(fiedler.FiedlerWarning, match="level 1 is no smaller than level 0"):
        levels = fiedler.decompose(grid(10), [0.01, 2])
    assert levels.sizes[1] == 100 > levels.sizes[2]
    assert_allclose(grid(10) @ levels.apply(np.ones(100)), 1, atol=1e-11)


def test_work_that_is_cut_short_says_so():
    _, levels = case("grid")
    with pytest.warns(fiedler.FiedlerWarning, match="did not converge"):
        assert not levels.eigs(10, max_products=1).converged
    with pytest.warns(fiedler.FiedlerWarning, match="did not converge"):
        assert not levels.solve(np.ones(676), max_iterations=1).converged


def test_results_repeat_to_the_bit_on_any_calling_thread():
    levels = fiedler.decompose(grid(30))
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: levels.eigs(10).vectors, range(2))
    assert_array_equal(first, second)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fiedler.decompose(grid(4), [1, 1]), r"errors\[1\] is 1; it must be above"),
        (lambda: fiedler.decompose(grid(4), [np.nan]), r"errors\[0\] is nan"),
        (lambda: fiedler.decompose(grid(4), []), "one or more"),
        (lambda: fiedler.decompose(grid(4), condition=0), "condition is 0"),
        (lambda: fiedler.decompose([[1, 2], [0, 1]]), r"not symmetric: entry \(0, 1\)"),
        (lambda: fiedler.decompose(-grid(4)), r"entry \(\d+, \d+\).* is -4"),
        (lambda: fiedler.decompose(grid(30) - 0.1 * sparse.eye_array(900)), "none below 0"),
        (lambda: fiedler.decompose(cloud_graph(), laplacian="random-walk"), "'normalized' or"),
        (lambda: fiedler.decompose(fiedler.KernelGraph([0, 1], sigma=1)), "SparseGraph"),
        (lambda: case("grid")[1].apply(np.ones(676), level=4), "level is 4"),
        (lambda: case("grid")[1].apply(np.ones(5)), "676"),
        (lambda: case("grid")[1].eigs(300, level=2), "k is 300"),
        (lambda: case("grid")[1].eigs(2, tol=1e-17), "tol is"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_stiff_support_that_makes_up_b_does_not_hide_the_other_rows():
    matrix = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(900, 900)).tolil()
    matrix[0, 0] += 2.0**28
    x = np.random.default_rng(0).integers(1, 50, 900).astype(float)
    solution = fiedler.decompose(matrix.tocsr()).solve(matrix @ x)
    assert solution.converged
    assert_allclose(solution.x, x, atol=0.01)
