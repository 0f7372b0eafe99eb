"""propagate, against dense solves and the classes that the points were drawn from."""

import numpy as np
import pytest

import fiedler
from dense_reference import laplacian, normal, relative_error

EVERY_METHOD = pytest.mark.parametrize(
    "options", [{}, {"rank": 8}, {"method": "phase-field"}], ids=["cg", "truncated", "phase-field"]
)


def few_labels(truth, each, seed=0):
    random = np.random.default_rng(seed)
    labels = np.full(len(truth), -1)
    for label in np.unique(truth):
        labels[random.choice(np.flatnonzero(truth == label), each, replace=False)] = label
    return labels


def one_hot(labels):
    return (labels[:, np.newaxis] == np.unique(labels[labels >= 0])).astype(float)


def dense_scores(points, sigma, labels, beta):
    """Elimination on an M-matrix cancels nothing, so even the tiniest scores are right."""
    return np.linalg.solve(np.eye(len(points)) + beta * laplacian(points, sigma), one_hot(labels))


def blobs(each=100):
    truth = np.repeat([4, 0, 2**40], each)
    return 0.5 * normal(3 * each, 2) + np.repeat([[0, 0], [4, 0], [0, 5]], each, axis=0), truth


@pytest.mark.parametrize("beta", [0.25, 1e4])
def test_scores_solve_the_system_also_where_copies_differ_in_their_labels(beta):
    points, truth = blobs()
    labels = few_labels(truth, 3)
    known = np.flatnonzero(labels >= 0)[:3]
    points, labels = np.vstack([points, points[known]]), np.append(labels, [-1, 0, 4])
    result = fiedler.propagate(fiedler.KernelGraph(points, sigma=1.0, tol=1e-12), labels, beta=beta)
    expected = dense_scores(points, 1.0, labels, beta)
    assert result.converged
    assert relative_error(result.scores, expected) < 1e-7
    np.testing.assert_array_equal(result.classes, [0, 4, 2**40])
    np.testing.assert_array_equal(result.labels, result.classes[expected.argmax(axis=1)])


@pytest.mark.parametrize("rank", [None, 8])
def test_balance_keeps_one_class_from_taking_all_of_a_wide_kernel(rank):
    points, truth = blobs()
    labels = few_labels(truth, 3)
    labels[:20] = truth[:20]
    graph = fiedler.KernelGraph(points, sigma=3.0)
    with pytest.warns(fiedler.FiedlerWarning, match="one class took every node"):
        plain = fiedler.propagate(graph, labels, rank=rank)
    balanced = fiedler.propagate(graph, labels, rank=rank, balance=True)
    parts = np.sqrt(graph.degrees) @ one_hot(labels)
    assert relative_error(balanced.scores, plain.scores * parts.mean() / parts) < 1e-7
    np.testing.assert_array_equal(balanced.labels, truth)


def test_a_truncated_basis_takes_the_other_eigenvalues_to_be_one():
    points, truth = blobs()
    labels = few_labels(truth, 3)
    values, vectors = np.linalg.eigh(laplacian(points, 2.0))
    values[6:] = 1
    expected = vectors / (1 + 50 * values) @ vectors.T @ one_hot(labels)
    result = fiedler.propagate(fiedler.KernelGraph(points, sigma=2.0), labels, beta=50, rank=6)
    assert relative_error(result.scores, expected) < 1e-6


def test_the_phase_field_ends_at_a_steady_state_of_its_equation():
    points, truth = blobs()
    labels = few_labels(truth, 3)
    graph = fiedler.KernelGraph(points, sigma=2.0)
    result = fiedler.propagate(graph, labels, "phase-field", rank=6, epsilon=3.0, fidelity=20.0)
    matrix, field = laplacian(points, 2.0), result.scores
    wells = np.eye(3)[field.argmax(axis=1)]
    held = 20 * (labels >= 0)[:, np.newaxis] * (one_hot(labels) - field)
    velocity = -3 * matrix @ field - 2 * (field - wells) / 3 + held
    assert result.converged
    assert np.abs(np.linalg.eigh(matrix)[1][:, :6].T @ velocity).max() < 1e-5


def test_the_phase_field_finds_the_five_classes_of_the_spiral_in_few_steps():
    sample = fiedler.generate("spiral", 5000)
    graph = fiedler.KernelGraph(sample.points, sigma=3.5)
    result = fiedler.propagate(graph, few_labels(sample.labels, 10), "phase-field")
    assert result.iterations < 60
    assert np.mean(result.labels == sample.labels) > 0.9
    with pytest.warns(fiedler.FiedlerWarning, match="max_steps"):
        cut_short = fiedler.propagate(graph, result.labels, "phase-field", max_steps=2)
    assert not cut_short.converged


@EVERY_METHOD
def test_components_without_a_label_are_marked_and_disturb_nothing(options):
    points, truth = blobs()
    strays = np.vstack([normal(30, 2) + 100, 1e3 * np.arange(1, 41).reshape(20, 2)])
    graph = fiedler.KernelGraph(np.vstack([strays, points]), sigma=1.5)
    with pytest.warns(fiedler.FiedlerWarning, match="no label reaches 50 of the 350"):
        result = fiedler.propagate(graph, np.append([-1] * 50, few_labels(truth, 2)), **options)
    assert result.converged
    assert not result.scores[:50].any()
    np.testing.assert_array_equal(result.reached, np.arange(350) >= 50)
    np.testing.assert_array_equal(result.labels, np.append([-1] * 50, truth))


@EVERY_METHOD
def test_faint_nodes_take_the_class_next_to_them(options):
    points, truth = blobs(1000)
    faint = [[-12, -3], [4 + 20, 0], [0, 5 + 35]]
    graph = fiedler.KernelGraph(np.vstack([points, faint]), sigma=1.5)
    result = fiedler.propagate(graph, np.append(few_labels(truth, 2), [-1] * 3), **options)
    assert graph.degrees[-1] < 1e-200
    np.testing.assert_array_equal(result.labels[-3:], [4, 0, 2**40])


@EVERY_METHOD
def test_a_lone_node_and_a_lone_class_keep_their_labels(options):
    graph = fiedler.KernelGraph(100.0 * np.arange(8), sigma=1.0)
    np.testing.assert_array_equal(fiedler.propagate(graph, range(8), **options).labels, range(8))
    graph = fiedler.KernelGraph(np.zeros(8), sigma=1.0)
    assert (fiedler.propagate(graph, [3] + [-1] * 7, **options).labels == 3).all()


@pytest.mark.parametrize("method", ["direct", "boxes", "nfft"])
def test_nodes_far_from_the_labels_get_those_of_the_exact_solution(method):
    points = np.linspace(0, 150, 1200)[:, np.newaxis]
    labels = np.full(1200, -1)
    labels[[0, 500, 1199]] = [0, 1, 2]
    expected = dense_scores(points, 1.0, labels, 1.0)
    graph = fiedler.KernelGraph(points, sigma=1.0, method=method)
    result = fiedler.propagate(graph, labels, beta=1.0)
    assert expected.max(axis=1).min() < 1e-25
    assert np.count_nonzero(result.labels != expected.argmax(axis=1)) <= 1  # one node is a tie
    np.testing.assert_allclose(result.scores.max(axis=1), expected.max(axis=1), rtol=0.05)


def test_scores_that_underflow_leave_their_nodes_unreached():
    graph = fiedler.KernelGraph(np.arange(300.0), sigma=0.3)
    with pytest.warns(fiedler.FiedlerWarning, match="too small"):
        result = fiedler.propagate(graph, [1] + [-1] * 298 + [0], beta=1e-4)
    assert list(result.labels[[40, 150, 260]]) == [1, -1, 0]


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        ([0, 1], {}, "has 2 entries; it must have 3"),
        ([-1, -1, -1], {}, "at least one"),
        ([0, -2, 1], {}, r"entry 1 \(counted from 0\) is -2"),
        ([0, 0.5, 1], {}, "is 0.5"),
        ([0, np.nan, 1], {}, "is nan"),
        (["a", 1, "c"], {}, "mixes names with 1"),
        ([0, 1, 1], {"beta": 0}, "beta is 0"),
        ([0, 1, 1], {"rank": 4}, "between 1 and 3"),
        ([0, 1, 1], {"method": "cg"}, "'kernel', 'phase-field'"),
        ([0, 1, 1], {"eigensolver": "dense"}, "only with a rank"),
    ],
)
def test_bad_arguments_are_refused(labels, options, message):
    with pytest.raises(ValueError, match=message):
        fiedler.propagate(fiedler.KernelGraph([0.0, 1.0, 2.0]), labels, **options)
