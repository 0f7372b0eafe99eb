"""The commands on a table, with no flag for the graph."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import datasets
from sklearn.metrics import adjusted_rand_score

import fiedler as package


@pytest.fixture
def moons(tmp_path):
    points, classes = datasets.make_moons(500, noise=0.05, random_state=0)
    pd.DataFrame(points, columns=["x", "y"]).to_csv(tmp_path / "moons.csv", index=False)
    first = [np.flatnonzero(classes == label)[0] for label in (0, 1)]
    (tmp_path / "known.csv").write_text(f"row,label\n{first[0]},upper\n{first[1]},lower\n")
    return points, classes


def test_a_table_is_clustered_with_no_flag(fiedler, moons):
    result = fiedler("cluster moons.csv --plot plot.svg")
    assert adjusted_rand_score(moons[1], result.stdout.split()) == 1
    assert "self-tuning" in result.stderr
    assert "found k = 2" in result.stderr
    assert "The choice of k: 2" in Path("plot.svg").read_text()
    report = fiedler.json("cluster moons.csv")
    assert (report["k"], report["candidates"][0]["k"], report["graph"]) == (2, 2, "neighbors")


def test_the_kernel_graph_is_a_flag_away(fiedler, moons):
    expected = package.cluster(package.KernelGraph(moons[0]), 2).labels
    for flags in (
        "--graph kernel",
        "--kernel gaussian",
        "--laplacian normalized",
        "--method dense",
    ):
        assert_array_equal(
            np.int64(fiedler(f"cluster moons.csv -k 2 {flags}").stdout.split()), expected
        )


@pytest.mark.parametrize(
    "command", ["cluster moons.csv -k 2", "label moons.csv --labels known.csv"]
)
def test_the_report_has_every_field_of_the_kernel_graph(fiedler, moons, command):
    kernel, picked = fiedler.json(f"{command} --graph kernel"), fiedler.json(command)
    for old, new in ((kernel, picked), (kernel["summation"], picked["summation"])):
        assert {key: type(new[key]) for key in old} == {key: type(old[key]) for key in old}


@pytest.mark.parametrize("flags", ["", "--method poisson", "--method laplace", "--method mbo"])
def test_two_labels_suffice_and_reach_new_points(fiedler, moons, flags):
    expected = np.array(["upper", "lower"])[moons[1]]
    labels = fiedler(f"label moons.csv --labels known.csv --model model.npz {flags}").stdout
    assert_array_equal(labels.split(), expected)
    pd.DataFrame({"y": moons[0][:, 1], "x": moons[0][:, 0] + 0.01}).to_csv("new.csv", index=False)
    assert_array_equal(fiedler("predict model.npz new.csv").stdout.split(), expected)
    fiedler("predict model.npz new.csv -o new.npy")
    assert_array_equal(np.load("new.npy"), expected)
    assert_array_equal(package.load("model.npz").predict(moons[0]), expected)


def test_a_diffusion_map_is_that_of_the_package_and_can_be_saved(fiedler, moons):
    fiedler("embed moons.csv --graph auto --time 3 --model model.npz -o fit.npy")
    assert_allclose(np.load("fit.npy"), package.embed(moons[0], time=3).coordinates, atol=1e-6)
    fiedler("predict model.npz moons.csv -o again.npy")
    assert_array_equal(np.load("again.npy"), np.load("fit.npy"))


def test_uneven_scales_get_a_note_and_a_flag_mends_them(fiedler, moons):
    pd.DataFrame(moons[0] * [1, 1e4], columns=["age", "income"]).to_csv("mixed.csv", index=False)
    assert "income spreads" in fiedler("cluster mixed.csv -k 2").stderr
    assert "income spreads" in fiedler("embed mixed.csv").stderr
    mended = fiedler("cluster mixed.csv -k 2 --standardize")
    assert "spreads" not in mended.stderr
    assert adjusted_rand_score(moons[1], mended.stdout.split()) == 1
    scaled = (moons[0] - moons[0].mean(0)) / moons[0].std(0)
    values = fiedler.json("eigs mixed.csv -k 3 --sigma 1 --standardize")["values"]
    assert_allclose(values, package.eigs(package.KernelGraph(scaled, sigma=1), 3).values, atol=1e-7)


def test_many_columns_are_drawn_on_their_embedding_and_other_commands_hint(fiedler):
    np.save("digits.npy", datasets.load_digits().data[:400])
    fiedler("cluster digits.npy -k 10 --plot plot.svg")
    assert "layout 1" in Path("plot.svg").read_text()
    assert "--graph auto suits" in fiedler("embed digits.npy").stderr
    assert "--graph auto suits" not in fiedler("embed digits.npy --sigma 30").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cluster moons.csv --graph auto --sigma 1", "--sigma sets a width"),
        ("cluster moons.csv --graph kernel --neighbors 5", "exclude each other"),
        ("cluster moons.csv --sigma 1 --model model.npz", "--model needs points, and --graph auto"),
        ("cluster moons.csv --components 3", "--components is 3"),
        ("cluster moons.csv --graph tree", "'auto', 'kernel', 'neighbors'"),
        ("embed moons.csv --time -1", "--time is -1"),
        ("predict moons.csv moons.csv", "not saved by Fiedler"),
    ],
)
def test_flags_that_do_not_fit_are_refused(fiedler, moons, arguments, message):
    assert message in fiedler.refusal(arguments)
