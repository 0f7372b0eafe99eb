"""The errors that the builds reach, their options, and graphs at the edge."""

import numpy as np
import pytest
from scipy import sparse

import fiedler

POINTS = np.random.default_rng(0).uniform(size=(60, 2))
GRAPH = fiedler.knn_graph(POINTS, 4)
ARCS = fiedler.SparseGraph(sparse.random(50, 50, 0.1, random_state=0), directed=True)


def dense_laplacian(graph):
    return np.diag(graph.degrees) - graph.weights.toarray()


def true_error(transform, graph):
    matrix = dense_laplacian(graph)
    rebuilt = transform.inverse(transform.spectrum[:, None] * transform.forward(np.eye(graph.n)))
    return np.sum((matrix - rebuilt) ** 2) / np.sum(matrix**2)


# The benchmark's row gft-errors also has alpha = 2, which takes minutes.
@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("minnesota.mtx", 3.2e-3),
        ("out.arenas-email", 2.9e-3),
        ("out.maayan-vidal", 1.0e-3),
        ("out.ego-facebook", 1e-9),
        ("out.moreno_oz_oz", 2.1e-2),
    ],
)
@pytest.mark.filterwarnings("ignore::fiedler.FiedlerWarning")  # the files have self-loops
def test_real_graphs_reach_their_errors(data, name, limit):
    read = fiedler.read_graph(data / "graphs" / name)
    graph = fiedler.SparseGraph(read.weights != 0, directed="moreno" in name)
    transform = fiedler.gft(graph)
    assert transform.factors == round(graph.n * np.log2(graph.n))
    assert transform.error == pytest.approx(true_error(transform, graph), rel=1e-4, abs=1e-24)
    assert transform.error <= limit


@pytest.mark.parametrize("graph", [GRAPH, ARCS], ids=["rotations", "shears"])
def test_more_effort_lowers_the_error(graph):
    quick = fiedler.gft(graph, quick=True)
    polished = fiedler.gft(graph, stages=1, sweeps=3)
    moved = fiedler.gft(graph, stages=1, sweeps=3, reselect=True)
    assert moved.error == pytest.approx(true_error(moved, graph))
    assert moved.error < polished.error < quick.error
    assert fiedler.gft(graph, 2).error < fiedler.gft(graph).error < quick.error


@pytest.mark.parametrize("options", [{"score": "paper"}, {"score": "jacobi"}, {"method": "shears"}])
def test_tied_degrees_stall_nothing(options):
    ring = fiedler.SparseGraph(sparse.diags([1.0] * 4, [-1, 1, 63, -63], (64, 64)))
    transform = fiedler.gft(ring, **options)
    assert transform.factors == 64 * 6
    assert true_error(transform, ring) < 0.2 * fiedler.gft(ring, factors=0, exact_null=False).error


@pytest.mark.parametrize("method", ["rotations", "shears"])
def test_a_spectrum_can_be_kept(method):
    values = np.linalg.eigvalsh(dense_laplacian(GRAPH))
    transform = fiedler.gft(GRAPH, 2, method=method, spectrum=values[::-1], keep_spectrum=True)
    np.testing.assert_array_equal(transform.spectrum, values)
    assert transform.error == pytest.approx(true_error(transform, GRAPH))
    assert transform.error < 0.05


@pytest.mark.parametrize("bound", [2, 10, 100])
def test_the_condition_of_a_defective_matrix_stays_bounded(bound):
    path = fiedler.SparseGraph(sparse.eye(30, k=1), directed=True)
    transform = fiedler.gft(path, 2, max_condition=bound)
    assert np.linalg.cond(transform.inverse(np.eye(30))) <= bound * (1 + 1e-9)
    assert true_error(transform, path) < fiedler.gft(path, factors=0).error


def test_shears_stop_at_a_target_error():
    transform = fiedler.gft(ARCS, error=0.01)
    assert 0.005 < true_error(transform, ARCS) <= 0.01


@pytest.mark.parametrize("method", ["rotations", "shears"])
@pytest.mark.parametrize("matrix", [np.zeros((1, 1)), np.zeros((5, 5)), np.diag([3.0, -1, 2])])
def test_a_diagonal_matrix_needs_no_factor(method, matrix):
    transform = fiedler.gft(matrix, method=method)
    assert (transform.factors, transform.error) == (0, 0)
    np.testing.assert_array_equal(transform.spectrum, np.sort(np.diag(matrix)))


def test_a_large_graph_reports_its_true_error():
    path = sparse.diags([1.0, 1.0], [-1, 1], (500, 500))
    graph = fiedler.SparseGraph(sparse.block_diag([path] * 120))
    transform = fiedler.gft(graph, 0.1, quick=True)
    # No factor joins two components, so one signal probes a column of each.
    x = np.tile(np.eye(500), (120, 1))
    matrix = sparse.diags(graph.degrees) - graph.weights
    rest = matrix @ x - transform.inverse(transform.spectrum[:, None] * transform.forward(x))
    assert np.sum(rest**2) / matrix.power(2).sum() == pytest.approx(transform.error, rel=1e-6)


def arcs_with_hubs(n):
    rng = np.random.default_rng(0)
    sources = np.repeat(np.arange(n), 3)
    targets = (n * rng.random(3 * n) ** 4).astype(int)
    weights = sparse.csr_array((np.ones(3 * n), (sources, targets)), (n, n))
    return sparse.diags(weights.sum(axis=1)) - weights


@pytest.mark.parametrize("max_condition", [100, 10])
def test_sparse_shears_report_their_true_error_and_condition(max_condition):
    matrix = arcs_with_hubs(700)
    transform = fiedler.gft(matrix, 0.5, max_condition=max_condition)
    assert "sparse" in transform.detail
    matrix = matrix.toarray()
    basis = transform.inverse(np.eye(700))
    rest = matrix - basis * transform.spectrum @ np.linalg.inv(basis)
    assert transform.error == pytest.approx(np.sum(rest**2) / np.sum(matrix**2), rel=1e-5)
    assert transform.error < 0.9 * np.sum((matrix - np.diag(np.diag(matrix))) ** 2) / np.sum(
        matrix**2
    )
    assert transform.condition == pytest.approx(np.linalg.cond(basis), rel=1e-3)
    assert transform.condition <= max_condition


def test_sparse_shears_reach_a_small_error_on_a_triangular_matrix():
    values = np.arange(800.0) % 7
    matrix = sparse.diags([values, np.full(799, 0.3)], [0, 1])
    transform = fiedler.gft(matrix, error=1e-8)
    assert transform.converged
    np.testing.assert_allclose(transform.spectrum, np.sort(values), atol=1e-2)


@pytest.mark.parametrize("diagonal", [np.zeros(700), np.arange(700.0)])
def test_sparse_shears_leave_a_diagonal_matrix_alone(diagonal):
    transform = fiedler.gft(sparse.diags(diagonal), method="shears")
    assert (transform.factors, transform.error) == (0, 0)
    np.testing.assert_array_equal(transform.spectrum, diagonal)


def test_shears_refuse_to_polish_a_size_that_they_cannot_reach():
    with pytest.raises(ValueError, match="at most 5000 rows"):
        fiedler.gft(sparse.eye(6000, k=1), sweeps=1)


def test_reselect_needs_a_sweep():
    with pytest.raises(ValueError, match="sweeps is 0"):
        fiedler.gft(np.eye(3), reselect=True, sweeps=0)
