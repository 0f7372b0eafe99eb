"""`fiedler decompose`, against dense computations on what it writes."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse

SIDE = 20
LINE = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(SIDE, SIDE))
GRID = sparse.kronsum(LINE, LINE).toarray()
RUN = "decompose grid.mtx --errors 1.1,4"


@pytest.fixture(autouse=True)
def grid(tmp_path):
    scipy.io.mmwrite(tmp_path / "grid.mtx", sparse.coo_array(GRID), symmetry="symmetric")


def test_the_written_levels_keep_their_errors(fiedler):
    report = fiedler.json(f"{RUN} -o levels.npz -o patches.csv -o patches.npy")
    saved = np.load("levels.npz")
    assert report["errors"] == list(saved["errors"]) == [1.1, 4]
    assert report["sizes"] == list(saved["sizes"]) == [row["size"] for row in report["levels"]]
    assert_array_equal(np.loadtxt("patches.csv", delimiter=","), saved["patches"])
    assert_array_equal(np.load("patches.npy"), saved["patches"])
    for level in (1, 2):
        basis, stiffness, mass = (
            sparse.csr_array(
                tuple(saved[f"{name}{level}_{part}"] for part in ("data", "indices", "indptr"))
            ).toarray()
            for name in ("basis", "stiffness", "mass")
        )
        assert_allclose(stiffness, basis.T @ GRID @ basis, atol=1e-12)
        assert_allclose(mass, basis.T @ basis, atol=1e-12)
        theta = basis @ linalg.solve(stiffness, basis.T)
        assert linalg.norm(linalg.inv(GRID) - theta, 2) <= report["errors"][level - 1]
        patches = saved["patches"][:, level - 1]
        dual = np.eye(len(mass))[patches] / np.sqrt(np.bincount(patches))
        assert_allclose(dual.T @ basis, np.eye(len(mass)), atol=1e-5)
        assert_allclose(report["levels"][level]["norm"], linalg.norm(stiffness, 2), rtol=1e-2)


def test_it_prints_the_levels_and_then_the_eigenvalues(fiedler):
    table, values = fiedler(f"{RUN} -k 5 --plot spectrum.svg").stdout.split("\n\n")
    assert [line.split()[1] for line in table.splitlines()] == ["error", "-", "1.1", "4"]
    assert_allclose(np.array(values.split(), float), linalg.eigvalsh(GRID)[:5], rtol=1e-8)
    assert "<svg" in Path("spectrum.svg").read_text()


def test_the_thresholds_reach_algorithm_6(fiedler):
    exact = linalg.eigvalsh(GRID)[:10]
    dense_pairs = []
    for alpha, beta in [(1.5, 0.25), (5, 2)]:
        report = fiedler.json(f"{RUN} -k 10 --level 1 --start 2 --alpha {alpha} --beta {beta}")
        assert (report["alpha"], report["beta"], report["tol"]) == (alpha, beta, None)
        assert_allclose(1 / np.array(report["values"]), 1 / exact, rtol=0, atol=1.1)
        assert [step["stage"] for step in report["steps"][:2]] == ["dense", "refinement"]
        dense_pairs.append(report["steps"][0]["pairs_out"])
    assert dense_pairs[0] > dense_pairs[1]


def test_a_graph_stands_for_its_laplacian_and_keeps_its_names(fiedler):
    Path("ring.edges").write_text("".join(f"n{i} n{(i + 1) % 100}\n" for i in range(100)))
    report = fiedler.json("decompose ring.edges --laplacian combinatorial -k 2 -o patches.csv")
    gap = 2 - 2 * np.cos(2 * np.pi / 100)
    assert_allclose(report["values"], [0, gap], atol=1e-12)
    assert_allclose(report["shift"], gap, rtol=1e-3)
    assert Path("patches.csv").read_text().startswith("n0,")


def test_points_need_neighbors_and_their_patches_are_drawn(fiedler, blobs):
    assert "--neighbors" in fiedler.refusal("decompose blobs.csv")
    assert fiedler.json("decompose blobs.csv --neighbors 8 --plot p.png")["n"] == len(blobs)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--errors 0.5", "--errors: errors[2] is 0.5"),
        ("--errors 5,,6", "empty entry"),
        ("--errors wide", "--errors"),
        ("--condition 0", "--condition is 0"),
        ("--level 1", "needs -k"),
        ("-k 3 --alpha 5", "--level above 0"),
        ("-k 3 --level 3", "--level is 3"),
        ("-k 3 --level 1 --alpha 2", "--alpha is 2"),
        ("-k 3 --level 1 --beta -1", "--beta is -1"),
        ("-k 399 --level 2", "-k is 399"),
        ("--plot levels.svg", "needs -k"),
        ("--method lanczos", "not expected"),
    ],
)
def test_bad_flags_are_refused(fiedler, flags, message):
    assert message in fiedler.refusal(f"{RUN} {flags} -o levels.npz")
