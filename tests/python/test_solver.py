"""solve with matrices, a shift for each node and each preconditioner, and Solver."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import cg

import fiedler
from dense_reference import LAPLACIANS, laplacian, normal, relative_error

PRECONDITIONERS = ["diagonal", "multigrid", "approximate-cholesky", "cholesky"]


def weighted(upper, powers):
    upper = sparse.csr_array(upper)
    upper.eliminate_zeros()
    upper.data = 10 ** np.random.default_rng(0).uniform(0, powers, upper.nnz)
    return upper + upper.T


def grid(side, dimensions=2, powers=0):
    upper = line = sparse.eye_array(side, k=1)
    for _ in range(dimensions - 1):
        upper = sparse.kronsum(upper, line)
    return weighted(upper, powers)


def network(n, powers=0):
    tails = (np.random.default_rng(1).random((3, n - 1)) * np.arange(1, n)).astype(int).ravel()
    arcs = (np.ones(len(tails)), (np.tile(np.arange(1, n), 3), tails))
    return weighted(sparse.csr_array(arcs, shape=(n, n)), powers)


def centred(*shape):
    b = normal(*shape)
    return b - b.mean(axis=0)


@pytest.mark.parametrize("kind", LAPLACIANS)
@pytest.mark.parametrize("preconditioner", PRECONDITIONERS[1:])
def test_each_preconditioner_runs_and_beats_the_diagonal(preconditioner, kind):
    graph = fiedler.SparseGraph(grid(70, powers=1))
    b = graph.laplacian(kind) @ normal(graph.n, 3)
    plain = fiedler.solve(graph, b, 0, 1, kind, preconditioner="diagonal")
    found = fiedler.solve(graph, b, 0, 1, kind, preconditioner=preconditioner)
    assert (plain.preconditioner, found.preconditioner) == ("diagonal", preconditioner)
    assert found.iterations < plain.iterations / 4
    assert relative_error(graph.laplacian(kind) @ found.x, b) < 1e-8


@pytest.mark.parametrize(("weights", "shift"), [(grid(150), 4.0), (network(20_000), 0.0)])
def test_an_easy_system_gets_no_set_up(weights, shift):
    found = fiedler.solve(
        fiedler.SparseGraph(weights), centred(weights.shape[0]), shift, 1, "combinatorial"
    )
    assert found.preconditioner == "diagonal"


@pytest.mark.parametrize("weights", [grid(200), grid(30, 3, powers=8), network(20_000, powers=12)])
def test_a_hard_system_leaves_the_diagonal_in_time(weights):
    matrix, b = csgraph.laplacian(weights), centred(weights.shape[0])
    found = fiedler.solve(matrix, b, tol=1e-6)
    assert found.preconditioner in ("multigrid", "approximate-cholesky")
    assert found.iterations < 80
    assert relative_error(matrix @ found.x, b) < 2e-6
    assert fiedler.Solver(matrix).preconditioner_name != "diagonal"


@pytest.mark.parametrize("kind", LAPLACIANS)
@pytest.mark.parametrize("shift", [0.0, 1e-5])
def test_a_narrow_kernel_gets_two_levels(kind, shift):
    points = [200, 3] * np.random.default_rng(0).uniform(size=(2500, 2))
    graph, matrix = fiedler.KernelGraph(points, sigma=1, tol=1e-13), laplacian(points, 1, kind)
    matrix = shift * np.eye(2500) + 7 * matrix
    b = matrix @ np.c_[points[:, 0], normal(2500)]
    found = fiedler.solve(graph, b, shift, 7, kind)
    plain = fiedler.solve(graph, b, shift, 7, kind, preconditioner="diagonal")
    assert found.preconditioner == "two-level"
    assert found.iterations < plain.iterations / 4
    assert relative_error(matrix @ found.x, b) < 1e-8


def test_a_wide_kernel_or_a_large_shift_needs_no_coarse_level():
    points = np.random.default_rng(0).uniform(size=(5000, 2))
    for sigma, shift in (0.5, 1e-6), (0.02, 1.0):
        found = fiedler.solve(fiedler.KernelGraph(points, sigma=sigma), normal(5000), shift)
        assert found.preconditioner == "diagonal"


def matrices():
    path = csgraph.laplacian(grid(40, 1))
    parts = sparse.block_diag(
        [csgraph.laplacian(grid(9, powers=3)), path + sparse.eye_array(40), [[0]]]
    )
    factor = sparse.random_array((60, 90), density=0.1, rng=0)
    return {
        "singular and definite components": parts,
        "rank 60 of 90": factor.T @ factor,
        "biharmonic": path @ path + 1e-3 * sparse.eye_array(40),
        "signless": abs(csgraph.laplacian(network(200))),
        "normalized": csgraph.laplacian(grid(12, powers=2), normed=True),
    }


@pytest.mark.parametrize("name", matrices())
@pytest.mark.parametrize("unit", [1, 1e-150, 1e150])
def test_a_matrix_is_solved_without_a_shift(name, unit):
    matrix = matrices()[name]
    b = matrix @ normal(matrix.shape[0], 2)
    found = fiedler.solve(matrix * unit, b, tol=1e-10)
    assert found.method == "cg"
    assert relative_error(matrix @ found.x * unit, b) < 1e-10


def test_a_right_side_outside_the_range_gets_the_least_squares_solution_on_each_component():
    matrix = matrices()["singular and definite components"]
    b = normal(matrix.shape[0])
    with pytest.warns(fiedler.FiedlerWarning, match="outside the range"):
        found = fiedler.solve(matrix, b)
    assert not found.converged
    assert relative_error(found.x, np.linalg.pinv(matrix.toarray(), 1e-12) @ b) < 1e-6


@pytest.mark.parametrize("name", ["rank 60 of 90", "normalized"])
def test_a_null_space_that_is_not_known_is_named_too(name):
    matrix = matrices()[name]
    with pytest.warns(fiedler.FiedlerWarning, match="outside (its|the) range"):
        assert not fiedler.solve(matrix, normal(matrix.shape[0])).converged


@pytest.mark.parametrize("lowered", [0.5, 3.0, 4.0])
def test_an_indefinite_matrix_is_refused_unless_the_method_takes_it(lowered):
    matrix = csgraph.laplacian(grid(15, powers=0.1)) - lowered * sparse.eye_array(225)
    b = normal(225)
    with pytest.raises(ValueError, match=r"negative eigenvalue.*minres"):
        fiedler.solve(matrix, b)
    assert relative_error(matrix @ fiedler.solve(matrix, b, method="minres").x, b) < 1e-8


@pytest.mark.parametrize("kind", LAPLACIANS)
@pytest.mark.parametrize("low", [0.0, -0.3])
def test_copies_of_a_point_may_have_different_shifts(kind, low):
    points = np.vstack([normal(50, 2), normal(50, 2)[:20]])
    shifts, b = np.linspace(low, 2, 70), normal(70, 2, seed=2)
    found = fiedler.solve(fiedler.KernelGraph(points, sigma=1.0, tol=1e-13), b, shifts, 3, kind)
    assert relative_error((np.diag(shifts) + 3 * laplacian(points, 1.0, kind)) @ found.x, b) < 1e-8


def test_one_grounded_node_gives_a_path_its_resistances():
    shifts = np.r_[4.0, np.zeros(999)]
    b = np.r_[np.zeros(999), 1.0]
    weights = grid(1000, 1)
    for found in (
        fiedler.solve(fiedler.SparseGraph(weights), b, shifts, 1, "combinatorial"),
        fiedler.solve(csgraph.laplacian(weights), b, shifts),
    ):
        np.testing.assert_allclose(found.x, 0.25 + np.arange(1000), rtol=1e-8)


@pytest.mark.parametrize("preconditioner", PRECONDITIONERS)
@pytest.mark.parametrize("shift", [0.0, 1e-3])
def test_the_preconditioner_serves_scipy(preconditioner, shift):
    matrix = 1e5 * csgraph.laplacian(grid(60, powers=1))
    system, b = matrix + shift * sparse.eye_array(3600), centred(3600)
    solver = fiedler.Solver(matrix, shift, preconditioner=preconditioner)
    most = 1000 if preconditioner == "diagonal" else 50
    x, status = cg(system, b, rtol=1e-8, maxiter=most, M=solver.preconditioner)
    assert status == 0
    assert relative_error(system @ x, b) < 2e-8
    pair = centred(3600, 2)
    products = pair.T @ (solver.preconditioner @ pair)
    np.testing.assert_allclose(products, products.T, atol=1e-4 * products.max())


def test_a_solver_gives_the_same_bits_from_threads_and_from_a_pickle():
    matrix, b = csgraph.laplacian(grid(80)).tocsr(), centred(6400, 3)
    solver = fiedler.Solver(matrix, np.linspace(0, 1e-4, 6400))
    expected = solver.solve(b).x
    assert (
        relative_error(matrix @ expected + np.linspace(0, 1e-4, 6400)[:, None] * expected, b) < 1e-8
    )
    matrix.data[:] = 0
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(solver.solve, [b] * 3))
    for found in [*results, pickle.loads(pickle.dumps(solver)).solve(b)]:
        np.testing.assert_array_equal(found.x, expected)


def test_the_users_unsorted_matrix_is_left_as_it_is():
    matrix = sparse.csr_array(([-1.0, 1, 1, 2, -1], [1, 0, 0, 1, 0], [0, 3, 5]))
    np.testing.assert_allclose(fiedler.solve(matrix, [3, 0]).x, [2, 1])
    assert matrix.indices.tolist() == [1, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        ([[0, 1], [1, 0]], {}, "make a graph"),
        ([[2, 1], [0, 2]], {}, "not symmetric"),
        ([[2, 0], [1, 2]], {}, "not symmetric"),
        ([[2, 0], [0, np.nan]], {}, "finite"),
        (np.eye(2), {"laplacian": "combinatorial"}, "taken as it is"),
        (np.eye(2), {"shift": [1, 2, 3]}, "shift has 3 entries"),
        (np.eye(2), {"shift": [1, np.inf]}, "shift: row 1"),
        (np.eye(2), {"shift": np.eye(2)}, "one axis"),
        (np.eye(2), {"preconditioner": "ilu"}, "'auto', 'diagonal', "),
        (np.eye(2), {"preconditioner": "two-level"}, "narrow kernel graph"),
        (fiedler.KernelGraph([0.0, 1.0]), {"preconditioner": "cholesky"}, "sparse graph"),
    ],
)
def test_bad_systems_are_refused(subject, options, message):
    with pytest.raises(ValueError, match=message):
        fiedler.solve(subject, [1, 1], **options)
    with pytest.raises(ValueError, match=message):
        fiedler.Solver(subject, **options)


@pytest.mark.parametrize("method", ["auto", "chebyshev", "lanczos", "dense", "eigs"])
@pytest.mark.parametrize("lowered", [0.0, 0.7, -30.0])
@pytest.mark.parametrize("normed", [False, True])
def test_a_filter_takes_a_symmetric_matrix_of_any_sign(normed, lowered, method):
    matrix = csgraph.laplacian(network(120, 1), normed) - lowered * sparse.eye_array(120)
    values, vectors = np.linalg.eigh(matrix.toarray())
    x = normal(120, 2)
    found = fiedler.filter(matrix, x, fiedler.heat(5), 1e-8, method=method)
    assert relative_error(found, vectors * np.exp(-5 * values) @ vectors.T @ x) < 1e-8


def test_a_filter_takes_a_step_and_a_pole_below_the_spectrum():
    matrix = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(30, 30))
    values, vectors = np.linalg.eigh(matrix.toarray())
    x = normal(30)
    with np.errstate(divide="ignore"):
        found = fiedler.filter(matrix, x, lambda value: 1 / value)
    assert relative_error(found, np.linalg.solve(matrix.toarray(), x)) < 1e-6
    found = fiedler.filter(matrix - sparse.eye_array(30), x, fiedler.low_pass(0.5, 0))
    assert relative_error(found, vectors * (values <= 1.5) @ vectors.T @ x) < 1e-6
