"""The commands `gft` and `filter`."""

from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

N = 12
STEPS = np.eye(N, k=1)
PATH = np.diag((STEPS + STEPS.T).sum(axis=1)) - STEPS - STEPS.T
SIGNALS = np.random.default_rng(0).normal(size=(N, 2))


def write_files(names):
    lines = [f"{names[i]},{names[i + 1]}" for i in range(N - 1)]
    Path("path.csv").write_text("\n".join(["source,target", *lines]) + "\n")
    rows = [f"{names[i]},{SIGNALS[i, 0]:.17g},{SIGNALS[i, 1]:.17g}" for i in reversed(range(N))]
    Path("signal.csv").write_text("\n".join(["node,x,y", *rows]) + "\n")


def named_rows(text, names):
    rows = [line.split(",") for line in text.splitlines()]
    assert [row[0] for row in rows] == names
    return np.array([row[1:] for row in rows], dtype=float)


@pytest.fixture(params=["words", "numbers"])
def names(request, fiedler):
    names = [f"n{i:02}" if request.param == "words" else str(10 * i + 5) for i in range(N)]
    write_files(names)
    return names


def test_a_round_trip_keeps_the_nodes(fiedler, names):
    report = fiedler.json("gft build path.csv --error 1e-16 -o path.npz --plot values.svg")
    assert (report["method"], report["laplacian"], report["converged"]) == (
        "rotations",
        "combinatorial",
        True,
    )
    fiedler("gft forward path.npz signal.csv -o c.csv --plot spectrum.png")
    expected = np.linalg.eigh(PATH)[1].T @ SIGNALS
    np.testing.assert_allclose(abs(np.loadtxt("c.csv", delimiter=",")), abs(expected), atol=1e-6)
    assert Path("spectrum.png").read_bytes().startswith(b"\x89PNG")
    back = named_rows(fiedler("gft inverse path.npz c.csv").stdout, names)
    np.testing.assert_allclose(back, SIGNALS, atol=1e-14)
    smooth = named_rows(fiedler("gft filter path.npz signal.csv --heat 2").stdout, names)
    np.testing.assert_allclose(smooth, scipy.linalg.expm(-2 * PATH) @ SIGNALS, atol=1e-6)


def test_a_coarse_transform_warns_of_its_filter(fiedler, names):
    fiedler("gft build path.csv --factors 10 -o path.npz")
    report = fiedler.json("gft filter path.npz signal.csv --heat 20 -o y.npy")
    exact = scipy.linalg.expm(-20 * PATH) @ SIGNALS
    assert np.linalg.norm(np.load("y.npy") - exact) > 0.2 * np.linalg.norm(exact)
    assert report["filter_error"] > 0.1
    assert "`fiedler filter GRAPH" in report["warnings"][0]
    assert fiedler.json("gft filter path.npz signal.csv --heat 0.01")["warnings"] == []


@pytest.mark.parametrize("directed", [False, True])
def test_heat_matches_the_matrix_exponential(fiedler, names, directed):
    matrix = np.diag(STEPS.sum(axis=1)) - STEPS if directed else PATH
    flag = "--directed" if directed else ""
    found = named_rows(
        fiedler(f"filter path.csv --signal signal.csv --heat 2 {flag}").stdout, names
    )
    np.testing.assert_allclose(found, scipy.linalg.expm(-2 * matrix) @ SIGNALS, atol=2e-6)


@pytest.mark.parametrize("graph", ["--sigma 2", "--neighbors 5"])
def test_the_three_bands_add_up_on_points(fiedler, blobs, graph):
    np.save("x.npy", blobs[:, 0])
    total = 0
    for band in ("--low-pass 2", "--band-pass 2,5", "--high-pass 5"):
        report = fiedler.json(
            f"filter blobs.csv {graph} --signal x.npy {band} --width 1 -o y.npy --plot y.svg"
        )
        assert report["converged"]
        total += np.load("y.npy")
    np.testing.assert_allclose(total, blobs[:, 0], atol=1e-4)


def test_the_names_may_stand_in_any_column(fiedler):
    write_files([f"n{i:02}" for i in range(N)])
    rows = [line.split(",") for line in Path("signal.csv").read_text().splitlines()]
    Path("moved.csv").write_text("".join(f"{x},{y},{node}\n" for node, x, y in rows))
    moved = fiedler("filter path.csv --signal moved.csv --heat 1")
    assert moved.stdout == fiedler("filter path.csv --signal signal.csv --heat 1").stdout
    assert "warning" not in moved.stderr


def test_a_missed_goal_ends_with_status_1(fiedler, names):
    assert not fiedler.json("gft build path.csv --factors 3 --error 1e-9", status=1)["converged"]
    flags = "--low-pass 1 --width 0 --method chebyshev"
    assert not fiedler.json(f"filter path.csv --signal signal.csv {flags}", status=1)["converged"]


def test_bad_input_is_refused(fiedler, names, blobs):
    fiedler("gft build path.csv --directed -o path.npz")
    fiedler("regress fit blobs.csv --values east -o model.npz")
    Path("stray.csv").write_text(Path("signal.csv").read_text().replace(f"\n{names[3]},", "\n999,"))
    for arguments, message in {
        "gft build path.csv": "nothing would be kept",
        "gft build path.csv --alpha -1 -o t.npz": "alpha is -1",
        "gft forward model.npz signal.csv": "holds a regression model",
        "regress predict path.npz blobs.csv": "holds a Fourier transform",
        "gft forward path.npz blobs.csv -o c.csv": "blobs.csv: it has 150 rows",
        "gft forward path.npz stray.csv": "'999' is none of them",
        "filter path.csv --signal signal.csv": "give one of --heat",
        "filter path.csv --signal signal.csv --band-pass 2,1": "low must be below high",
        "filter path.csv --signal signal.csv --heat 1 -o signal.csv": "it is the input",
        "filter path.csv --directed --signal signal.csv --low-pass 1": "Fourier transform",
    }.items():
        assert message in fiedler.refusal(arguments)


def test_a_signal_may_name_nodes_that_start_as_comments_do(fiedler):
    Path("tags.txt").write_text("source target\nann #dogs\n#dogs bob\n")
    Path("signal.txt").write_text("# by hand\nbob 3\n#dogs 1\nann 2\n")
    fiedler("filter tags.txt --signal signal.txt --heat 0 -o same.npy")
    np.testing.assert_allclose(np.load("same.npy"), [1, 2, 3])
