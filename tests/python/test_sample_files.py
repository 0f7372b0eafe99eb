"""Files that other programs wrote give what the list beside them, SOURCES.md, says."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fiedler

DATA = Path(os.environ.get("FIEDLER_DATA", "absent"))
pytestmark = [
    pytest.mark.skipif(not (DATA / "formats").is_dir(), reason="FIEDLER_DATA is not set"),
    pytest.mark.filterwarnings("ignore::fiedler.FiedlerWarning"),
]


def listed(folder):
    """Each file of the folder, with the words on what a right reader returns."""
    rows = re.findall(
        rf"^\| ({folder}/\S+) .*\| (.*) \|$", (DATA / "formats/SOURCES.md").read_text(), re.M
    )
    assert len(rows) == len(list((DATA / "formats" / folder).iterdir()))
    return [(DATA / "formats" / name, facts) for name, facts in rows]


def figure(pattern, facts):
    return float(re.search(pattern.replace("#", r"(-?[\d.]+)"), facts)[1])


def test_matrix_market_files():
    for path, facts in listed("mtx"):
        if "complex" in facts:
            with pytest.raises(ValueError, match="complex"):
                fiedler.read_matrix(path)
            continue
        matrix = fiedler.read_matrix(path)
        assert matrix.shape == (figure("# x", facts), figure("x #", facts)), path
        if facts.startswith("array"):
            entries = re.findall(r"-?[\d.]+", re.search(r"\[\[.*\]\]", facts)[0])
            assert_array_equal(matrix.toarray().ravel(), np.array(entries, float))
            continue
        assert matrix.nnz == figure("nnz #", facts), path
        assert np.count_nonzero(matrix.diagonal()) == figure("# on the diagonal", facts), path
        assert matrix.sum() == pytest.approx(figure("sum #", facts), rel=1e-8), path


def test_edge_lists():
    for path, facts in listed("edges"):
        graph = fiedler.read_graph(path)
        assert graph.directed == (", directed" in facts), path
        assert graph.n == figure("# nodes", facts), path
        assert f"ids {graph.nodes[0]} to {graph.nodes[-1]})" in facts
        assert graph.components == figure("# component", facts), path
        pairs = fiedler.read_graph(path, symmetrize=True).edges
        assert pairs == figure("# undirected pairs", facts), path
        if "weight sum" in facts:
            total = graph.weights.sum() / (1 if graph.directed else 2)
            assert total == pytest.approx(figure("weight sum #", facts), rel=1e-9), path


def test_metis_files():
    for path, facts in listed("metis"):
        graph = fiedler.read_graph(path)
        found = graph.n, graph.edges, graph.weights.sum(), graph.components, sum(graph.degrees == 0)
        patterns = "# nodes", "# edges", "sum #", "# component", "# isolated"
        assert found == tuple(figure(pattern, facts) for pattern in patterns), path


def test_meshes_and_point_clouds():
    for path, facts in listed("points"):
        points = fiedler.read_points(path)
        assert len(points) == figure("# points", facts), path
        mean = np.array(re.search(r"mean \((.*?)\)", facts)[1].split(","), float)
        assert_allclose(points.mean(axis=0), mean, rtol=0, atol=5.1e-5, err_msg=str(path))


def test_images():
    for path, facts in listed("images"):
        image = fiedler.read_image(path)
        assert f"array {image.shape}" in facts
        if "sum" in facts:
            found = image.min(), image.max(), image.sum(dtype=float)
            expected = [figure(pattern, facts) for pattern in ("range #", "to #", "sum #")]
            assert found == pytest.approx(expected, rel=1e-7), path


@pytest.mark.parametrize(
    ("name", "directed", "n", "edges"),
    [
        ("minnesota.mtx", None, 2642, 3304),
        ("out.arenas-email", None, 1133, 5451),
        ("out.maayan-vidal", None, 3133, 6149),
        ("out.ego-facebook", None, 2888, 2981),
        ("out.moreno_oz_oz", None, 217, 2672),
        ("email-Eu-core.txt", True, 1005, 25571 - 642),  # the others are self-loops
    ],
)
def test_networks(name, directed, n, edges):
    graph = fiedler.read_graph(DATA / "graphs" / name, directed)
    assert (graph.n, graph.edges) == (n, edges)
