"""The commands on graphs, matrices and neighbour graphs."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io, linalg, sparse
from scipy.spatial.distance import cdist

LEFT = ["ann", "bob", "cy", "Doe, J."]
RIGHT = ["=1+1", "xi", "yu", "zoë"]
NODES = sorted(LEFT + RIGHT)
WRITTEN = ["'=1+1", *NODES[1:]]
EDGES = [*itertools.combinations(LEFT, 2), *itertools.combinations(RIGHT, 2), ("cy", "xi")]
WEIGHTS = np.array([[(a, b) in EDGES or (b, a) in EDGES for a in NODES] for b in NODES], float)
STIFFNESS = np.diag(WEIGHTS.sum(axis=0) + 1) - WEIGHTS
MASS = np.diag(np.arange(1.0, 9))


@pytest.fixture(autouse=True)
def files(tmp_path):
    """Two cliques that one edge joins, in several formats."""
    with (tmp_path / "friends.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("source", "target"), *EDGES])
    for name, matrix in ("w", WEIGHTS), ("a", STIFFNESS), ("m", MASS), ("arcs", np.triu(WEIGHTS)):
        io.mmwrite(tmp_path / f"{name}.mtx", sparse.coo_array(matrix))
    sparse.save_npz(tmp_path / "w.npz", sparse.csr_array(WEIGHTS))
    np.save(tmp_path / "w.npy", WEIGHTS)
    np.savetxt(tmp_path / "pairs.txt", 10 * np.argwhere(np.triu(WEIGHTS)), fmt="%d")


def spectrum(weights, k):
    degrees = np.diag(weights.sum(axis=0))
    return linalg.eigvalsh(degrees - weights, degrees)[:k]


def table(text):
    return list(csv.reader(text.splitlines()))


@pytest.mark.parametrize(
    "source", ["friends.csv", "w.mtx", "w.npz", "w.npy --as graph", "pairs.txt --as graph"]
)
def test_every_format_gives_the_graphs_spectrum(fiedler, source):
    report = fiedler.json(f"eigs {source} -k 3")
    assert_allclose(report["values"], spectrum(WEIGHTS, 3), atol=1e-9)
    assert (report["kind"], report["n"], report["edges"], report["warnings"]) == (
        "graph",
        8,
        13,
        [],
    )


def test_a_graph_may_come_from_standard_input(fiedler):
    printed = fiedler("eigs - -k 3", input=Path("friends.csv").read_text()).stdout
    assert_allclose(np.array(printed.split(), float), spectrum(WEIGHTS, 3), atol=1e-9)


def test_eigs_says_whether_it_took_a_graph_or_a_matrix(fiedler):
    assert "as a graph of 8 nodes and 13 edges" in fiedler("eigs w.mtx").stderr
    assert (
        "as a matrix of 8 × 8 with 34 entries, since entry (1, 6)" in fiedler("eigs a.mtx").stderr
    )
    assert "--as graph or --as matrix" in fiedler.json("eigs m.mtx")["warnings"][0]
    for arguments, matrices in [
        ("a.mtx", [STIFFNESS]),
        ("w.mtx --as matrix", [WEIGHTS]),
        ("a.mtx --mass m.mtx", [STIFFNESS, MASS]),
    ]:
        report = fiedler.json(f"eigs {arguments} -k 4")
        assert report["kind"] == "matrix"
        assert_allclose(report["values"], linalg.eigvalsh(*matrices)[:4], atol=1e-9)


@pytest.mark.parametrize("method", ["auto", "chebyshev", "shift-invert", "hierarchical"])
def test_neighbors_give_the_sparse_graph_of_points(fiedler, method):
    points = np.random.default_rng(0).random((400, 2))
    np.save("points.npy", points)
    distances = cdist(points, points)
    near = (distances > 0) & (distances <= np.sort(distances)[:, [8]])
    weights = (near | near.T) * np.exp(-((distances / 0.2) ** 2))
    report = fiedler.json(f"eigs points.npy --neighbors 8 --sigma 0.2 -k 5 --method {method}")
    assert_allclose(report["values"], spectrum(weights, 5), atol=1e-9)
    assert method in ("auto", report["method"])
    assert "detail" in report
    edges = fiedler.json("info points.npy --neighbors 8")["edges"]
    assert edges == report["edges"] == np.count_nonzero(weights) / 2


def test_outputs_keep_the_names_of_the_nodes(fiedler):
    sides = [str(int(name in LEFT)) for name in NODES]
    expected = [list(row) for row in zip(WRITTEN, sides, strict=True)]
    assert table(fiedler("cluster friends.csv -k 2").stdout) == expected
    fiedler("cluster friends.csv -k 2 -o groups.csv -o groups.npz --plot groups.svg")
    assert table(Path("groups.csv").read_text()) == expected
    assert np.load("groups.npz")["nodes"].tolist() == NODES
    assert "Cluster (nodes)" in Path("groups.svg").read_text()
    assert [row[0] for row in table(fiedler("embed friends.csv").stdout)] == WRITTEN
    assert fiedler.json("info friends.csv")["nodes"] == NODES

    result = fiedler("eigs pairs.txt --as graph -k 2 -o pairs.npz -o v.csv -o v.npy")
    assert "no room for the nodes' names" in result.stderr
    assert_array_equal(np.load("pairs.npz")["nodes"], 10 * np.arange(8))
    assert_array_equal(
        np.loadtxt("v.csv", delimiter=","), np.c_[10 * np.arange(8), np.load("v.npy")]
    )


@pytest.mark.parametrize(
    "known",
    [
        "ann,red\nyu,blue\n",
        "yu blue\n\nann red\n",
        "class;node\nred;Doe, J.\nblue;'=1+1\n",
        ",id,age,label\n0,bob,30,red\n1,cy,31,\n2,zoë,32,blue\n",
    ],
)
def test_labels_name_the_nodes(fiedler, known):
    Path("known.csv").write_text(known)
    result = fiedler("label friends.csv --labels known.csv --plot classes.svg")
    assert result.stderr == ""
    colours = ["red" if name in LEFT else "blue" for name in NODES]
    assert table(result.stdout) == [list(row) for row in zip(WRITTEN, colours, strict=True)]


def test_labels_count_the_nodes_as_the_file_does(fiedler):
    Path("known.csv").write_text("1,blue\n2,red\n")
    result = fiedler("label w.mtx --labels known.csv")
    assert "counted from 1" in result.stderr
    assert result.stdout.split() == ["red" if name in LEFT else "blue" for name in NODES]
    Path("known.csv").write_text("0,0\n10,1\n")
    assert fiedler.json("label pairs.txt --as graph --labels known.csv")["sizes"] == [4, 4]


def test_a_plain_table_stays_points_with_a_warning(fiedler):
    for name in "pairs.txt", "w.npy":
        report = fiedler.json(f"info {name}")
        assert report["kind"] == "points"
        assert "--as graph" in report["warnings"][0]
        assert fiedler.json(f"info {name} --as points")["warnings"] == []
    Path("pairs.txt").rename("pairs.edges")
    assert fiedler.json("info pairs.edges")["kind"] == "graph"
    Path("trips.csv").write_text("from,to\n0.5,1.5\n2.5,3\n")
    assert fiedler.json("info trips.csv")["kind"] == "points"


def test_info_describes_graphs_and_matrices(fiedler):
    report = fiedler.json("info friends.csv --directed")
    assert (report["directed"], report["edges"], report["components"]) == (True, 13, 1)
    report = fiedler.json("info a.mtx")
    assert (report["size"], report["symmetric"], report["sum"]) == ([8, 8], True, 8)
    assert "a directed graph of 8 nodes and 13 arcs" in fiedler("info arcs.mtx").stdout
    assert fiedler.json("info w.npz --as points")["dimensions"] == 8


def test_symmetrize_makes_a_directed_graph_usable(fiedler):
    report = fiedler.json("eigs arcs.mtx --symmetrize -k 3")
    assert_allclose(report["values"], spectrum(WEIGHTS, 3), atol=1e-9)


@pytest.mark.usefixtures("blobs")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("eigs w.mtx --sigma 1", "--sigma is for points"),
        ("cluster friends.csv -k 2 --neighbors 3", "--neighbors is for points"),
        ("info friends.csv --neighbors 3", "--neighbors is for points"),
        ("embed w.mtx --kernel laplacian", "--kernel is for the kernel graph"),
        ("eigs w.mtx --error-estimate", "--error-estimate is for the kernel graph"),
        ("eigs blobs.csv --neighbors 5 --nfft-cutoff 4", "--nfft-cutoff is for the kernel graph"),
        ("eigs blobs.csv --neighbors 5 --method nfft", "is a summation"),
        ("eigs blobs.csv --approximate", "needs --neighbors"),
        ("eigs blobs.csv --neighbors 5 --recall 0.9", "--recall needs --approximate"),
        ("eigs blobs.csv --neighbors 5 --approximate --recall 95", "--recall is 95"),
        ("eigs blobs.csv --metric cosine", "--metric needs --neighbors"),
        ("eigs blobs.csv --neighbors 5 --metric l1", "--metric is 'l1'"),
        ("eigs blobs.csv --method shift-invert", "needs a sparse graph"),
        ("eigs blobs.csv --as points --directed", "are for graphs"),
        ("eigs a.mtx --as matrix --laplacian normalized", "--laplacian is for graphs"),
        ("eigs w.mtx --as graph --mass m.mtx", "--mass is for a matrix"),
        ("eigs a.mtx --mass blobs.csv", "a.mtx with the mass blobs.csv"),
        ("eigs blobs.csv --as matrix", "must be square"),
        ("eigs arcs.mtx --as matrix", "not symmetric"),
        ("eigs w.mtx --delimiter comma", "are for tables"),
        ("eigs w.mtx --sum-repeats", "is for edge lists"),
        ("eigs arcs.mtx", "--symmetrize"),
        ("cluster a.mtx -k 2", "entry (1, 6) (counted from 1) is -1"),
        ("embed a.mtx --as matrix", "needs points or a graph"),
        ("label friends.csv --labels blobs.csv", "line 2 names the node"),
        ("label friends.csv --labels blobs.csv --first-row 1", "have names"),
        ("regress fit w.mtx --values 1 -o model.npz", "Matrix Market"),
    ],
)
def test_what_does_not_apply_is_refused(fiedler, arguments, message):
    assert message in fiedler.refusal(arguments)
