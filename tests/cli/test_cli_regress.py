"""`fiedler regress fit` and `predict`, against scikit-learn."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge

FIT = "--sigma 2 --ridge 0.1 -o model.npz"


def write(name, header, *columns):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")


def printed(result):
    return np.loadtxt(result.stdout.splitlines(), delimiter=",")


def expected(points, values, weights=None):
    peer = KernelRidge(alpha=0.1, kernel="rbf", gamma=1 / 4).fit(points, values, weights)
    return pytest.approx(peer.predict(points), abs=1e-7)


@pytest.fixture
def table(fiedler, blobs):
    """The blobs and their heights, also as train.csv with the heights in the middle."""
    heights = np.sin(blobs).sum(axis=1)
    write("train.csv", "east,höhe,north", blobs[:, 0], heights, blobs[:, 1])
    return blobs, heights


@pytest.mark.parametrize("choice", ["--values höhe", "--values 2", "--values 2 --columns 3,east"])
def test_values_come_from_a_column_and_columns_match_by_name(fiedler, table, choice):
    points, heights = table
    report = fiedler.json(f"regress fit train.csv {choice} {FIT}")
    assert (report["n"], report["converged"], report["outputs"]) == (150, True, ["model.npz"])
    assert sorted(report["columns"]) == ["east", "north"]
    write("new.csv", "North,other,east", points[:, 1], np.ones(150), points[:, 0])
    assert printed(fiedler("regress predict model.npz new.csv")) == expected(points, heights)


def test_columns_without_names_match_by_place(fiedler, table):
    points, heights = table
    np.save("train.npy", np.column_stack([heights, points]))
    np.save("points.npy", points)
    fiedler(f"regress fit train.npy --values 1 {FIT}")
    for name in ("train.npy", "points.npy"):
        fiedler(f"regress predict model.npz {name} -o out.npy")
        assert np.load("out.npy") == expected(points, heights)
    np.save("wide.npy", np.ones((3, 5)))
    assert "the model takes 2" in fiedler.refusal("regress predict model.npz wide.npy")


def test_gaps_in_unused_columns_do_not_matter(fiedler, table):
    points, heights = table
    fiedler(f"regress fit train.csv --values 2 {FIT}")
    write("new.csv", "east,north,höhe", points, np.where(heights > 0, np.nan, heights))
    assert printed(fiedler("regress predict model.npz new.csv")) == expected(points, heights)


def test_values_from_a_file_with_weights_from_a_column(fiedler, table):
    points, heights = table
    values, weights = np.column_stack([heights, heights**2]), 1 + np.arange(150) % 3
    np.save("values.npy", values)
    write("weighted.csv", "east,north,count", points, weights)
    fiedler(f"regress fit weighted.csv --values-file values.npy --weights count {FIT}")
    result = fiedler("regress predict model.npz -", input=Path("blobs.csv").read_text())
    assert printed(result) == expected(points, values, weights)


def test_the_model_records_its_flags_and_both_actions_plot(fiedler, table):
    flags = "--kernel matern52 --window 2 --window 1,2 --intercept --plot fit.svg"
    result = fiedler(f"regress fit train.csv --values 2 {flags} -o model.npz")
    assert "picked sigma" in result.stderr
    with np.load("model.npz") as model:
        assert (model["kernel"], list(model["window_columns"])) == ("matern52", [1, 0, 1])
        assert model["coefficients"].sum() == pytest.approx(0, abs=1e-10)
    assert fiedler.json("regress predict model.npz blobs.csv --plot new.svg")["n"] == 150
    assert "fitted höhe" in Path("fit.svg").read_text()
    assert "prediction" in Path("new.svg").read_text()


def test_a_missed_tolerance_is_status_1_for_both_actions(fiedler, table):
    short = "--solver plain --max-iterations 2"
    assert not fiedler.json(f"regress fit train.csv --values 2 {short} {FIT}", 1)["converged"]
    assert "misses tol" in fiedler("regress predict model.npz blobs.csv", 1).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "needs an action"),
        ("train", "'regress train' is not a command"),
        ("fit train.csv -o new.npz", "--values"),
        ("fit train.csv --values 2", "nothing would be kept"),
        ("fit train.csv --values depth -o new.npz", "no column 'depth'"),
        ("fit train.csv --values 1-3 -o new.npz", "no column is left"),
        ("fit train.csv --values 2 --columns 1,2 -o new.npz", "chosen twice"),
        ("fit train.csv --values 2 --ridge -1 -o new.npz", "ridge is -1"),
        ("fit train.csv --values 2 -o new.csv", ".npz"),
        ("fit train.csv --values-file other.csv -o new.npz", "it must have 150"),
        ("fit other.csv --values town -o new.npz", "must hold numbers"),
        ("predict model.npz", "see `fiedler regress predict --help`"),
        ("predict train.csv blobs.csv", "not saved by Fiedler"),
        ("predict model.npz other.csv", "no column 'north'"),
        ("predict model.npz blobs.csv -o model.npz", "it is the input"),
    ],
)
def test_bad_usage_is_refused(fiedler, table, arguments, message):
    Path("other.csv").write_text("east,up,town\n1.5,2,Ulm\n3.5,4,Kiel\n")
    fiedler(f"regress fit train.csv --values 2 {FIT}")
    assert message in fiedler.refusal(f"regress {arguments}")
