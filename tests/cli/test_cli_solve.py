"""`fiedler solve`, against closed forms."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
from scipy import sparse

SPRINGS = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(50, 50))


@pytest.fixture
def springs(fiedler):
    scipy.io.mmwrite("springs.mtx", SPRINGS)
    np.savetxt("b.csv", np.ones(50))
    return np.arange(1, 51) * np.arange(50, 0, -1) / 2


def test_a_matrix_is_solved_without_a_shift(fiedler, springs):
    report = fiedler.json("solve springs.mtx --rhs b.csv -o x.csv -o x.npz --plot x.svg")
    np.testing.assert_allclose(np.loadtxt("x.csv"), springs, rtol=1e-8)
    np.testing.assert_array_equal(np.load("x.npz")["x"], np.loadtxt("x.csv"))
    assert (report["kind"], report["shift"], report["right_sides"]) == ("matrix", 0, 1)
    assert report["converged"]
    assert report["residual"] <= 1e-8
    arguments = "solve springs.mtx --rhs b.csv --preconditioner cholesky"
    assert fiedler.json(arguments)["preconditioner"] == "cholesky"
    np.testing.assert_allclose(np.array(fiedler(arguments).stdout.split(), float), springs)


def test_sides_and_shifts_follow_the_names_of_the_nodes(fiedler):
    Path("wires.edges").write_text("source,target,weight\nann,bob,2\nbob,cy,4\n")
    Path("b.csv").write_text("node,current\ncy,1\nann,0\nbob,0\n")
    Path("ground.csv").write_text("node,leak\nbob,0\ncy,0\nann,1\n")
    found = fiedler(
        "solve wires.edges --laplacian combinatorial --rhs b.csv --shift-file ground.csv"
    )
    rows = dict(line.split(",") for line in found.stdout.split())
    assert {name: float(x) for name, x in rows.items()} == pytest.approx(
        {"ann": 1, "bob": 1.5, "cy": 1.75}
    )


def test_a_graph_has_the_defaults_of_the_library(fiedler):
    Path("pair.csv").write_text("0\n1\n")
    Path("b.csv").write_text("3,0\n0,3\n")
    fiedler("solve pair.csv --sigma 1 --rhs b.csv -o x.npy")
    np.testing.assert_allclose(np.load("x.npy"), [[2, 1], [1, 2]])


def test_a_side_outside_the_range_is_a_failure_with_its_result(fiedler):
    scipy.io.mmwrite("pair.mtx", sparse.coo_array([[1.0, -1], [-1, 1]]))
    Path("b.csv").write_text("3\n1\n")
    report = fiedler.json("solve pair.mtx --rhs b.csv -o x.csv", status=1)
    assert "outside the range" in report["warnings"][0]
    np.testing.assert_allclose(np.loadtxt("x.csv"), [0.5, -0.5])


def test_a_right_side_may_be_a_matrix_market_array(fiedler, springs):
    b = np.arange(SPRINGS.shape[0], dtype=float)[:, None]
    scipy.io.mmwrite("b.mtx", b)
    fiedler("solve springs.mtx --rhs b.mtx -o x.npy")
    np.testing.assert_allclose(SPRINGS @ np.load("x.npy"), b[:, 0], atol=1e-6)


def test_a_first_value_that_is_no_number_is_named(fiedler):
    Path("pair.edges").write_text("a b\n")
    Path("b.csv").write_text("load\n3x\n1\n")
    assert "line 2: '3x'" in fiedler.refusal("solve pair.edges --rhs b.csv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("springs.mtx --rhs short.csv", "short.csv: it has 2 rows; a right-hand side"),
        ("springs.mtx --rhs b.csv -o b.csv", "b.csv"),
        ("springs.mtx --rhs b.csv --preconditioner ilu", "--preconditioner is 'ilu'"),
        ("springs.mtx --rhs b.csv --shift 1 --shift-file b.csv", "exclude each other"),
        ("springs.mtx --rhs b.csv --max-iterations 0", "--max-iterations is 0"),
        ("negative.mtx --rhs b.csv", "negative.mtx: matrix has a negative eigenvalue"),
    ],
)
def test_bad_input_is_refused(fiedler, springs, arguments, message):
    Path("short.csv").write_text("1\n2\n")
    scipy.io.mmwrite("negative.mtx", -SPRINGS)
    assert message in fiedler.refusal(f"solve {arguments}")


def test_filter_takes_a_matrix(fiedler, springs):
    fiedler("filter springs.mtx --as matrix --signal b.csv --heat 3 -o y.npy")
    expected = scipy.linalg.expm(-3 * SPRINGS.toarray()).sum(axis=1)
    np.testing.assert_allclose(np.load("y.npy"), expected, rtol=1e-5)
