"""Tables as pandas writes them by default, whose index and numbered header look like data."""

import gzip
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

VALUES = np.random.default_rng(0).normal(size=(12, 3))


def table(name="t.csv", content=None, **options):
    text = content if isinstance(content, str) else content.to_csv(**options)
    Path(name).write_text(text)


@pytest.mark.parametrize(
    ("content", "index", "shape"),
    [
        (pd.Series(VALUES[:, 0]), False, (12, 1)),
        (pd.DataFrame(VALUES).assign(label=np.arange(12) % 2), False, (12, 4)),
        (pd.DataFrame(VALUES, columns=[400, 410, 420]), True, (12, 3)),
        (
            pd.DataFrame(VALUES, pd.MultiIndex.from_product([range(3), range(4)]), list("xyz")),
            True,
            (12, 3),
        ),
        ("1.0D0 2.0D0\n0.2D+01 0.3D+01\n", False, (2, 2)),
        ("a;b\n1 234,5;5\n2,5;6\n", False, (2, 2)),
        ("0\n0.5\n1.5\n2.5\n3.5\n", False, (5, 1)),
        ("1,5 west 2,5\n3,25 east 4,5\n", False, (2, 2)),
    ],
)
def test_all_rows_and_only_they_become_points(fiedler, content, index, shape):
    table(content=content, index=index)
    report = fiedler.json("info t.csv")
    assert (report["n"], report["dimensions"]) == shape


@pytest.mark.parametrize(
    ("content", "flags", "warning"),
    [
        (pd.DataFrame(VALUES, columns=[400, 410, 420]), "", "--header yes"),
        (pd.DataFrame((100 * VALUES).astype(int)), "", "--header yes"),
        (pd.DataFrame([[1, k] for k in range(2, 14)]), "--as graph", "--header yes"),
        ("".join(f"{k},{k % 5},{k % 3 + 5}\n" for k in range(12)), "--as graph", "--columns 2,3"),
        ("id,x,y\n#1,1,2\nA2,3,4\nA3,5,6\n", "", "'#1,1,2'"),
        ("source,target\n#ai,#ml\nann,bob\nann,cy\n", "", "'#ai,#ml'"),
    ],
)
def test_what_may_be_misread_is_warned_of(fiedler, content, flags, warning):
    table(content=content, index=False)
    assert warning in fiedler(f"info t.csv {flags}").stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [("[1.5, 2.5, 3.5]\n[4.5, 5.5, 6.5]\n", "brackets"), ('x\n1.5\n""\n2.5\n', "line 3, column 1")],
)
def test_what_would_lose_values_is_refused(fiedler, content, message):
    table(content=content)
    assert message in fiedler.refusal("info t.csv")


@pytest.mark.parametrize(
    "labels",
    [
        pd.DataFrame({"row": [0, 3], "label": ["a", "b"]}).to_csv(),
        '"","row","label"\n"1",0,"a"\n"2",3,"b"\n',
        pd.Series(["a", None, None, "b", None, None]).to_csv(index=False),
        "id,y\np,1\nq,\nr,\ns,2\nt,\nu,\n",
        "name,y\np,1\nq,\nr,\ns,2\nt,\nu,\n",
        'row,label\n0,"oak\nsecond line"\n3,elm\n',
    ],
)
def test_labels_reach_their_rows(fiedler, labels):
    table("points.csv", "0.1\n0.2\n0.3\n5.1\n5.2\n5.3\n")
    table(content=labels)
    assert fiedler.json("label points.csv --sigma 1 --labels t.csv -o out.npz")["sizes"] == [3, 3]
    with np.load("out.npz") as result:
        assert len(set(result["labels"][:3])) == 1


@pytest.mark.parametrize("nodes", [["ann", "bob", "cy", "di"], [0, 1, 2, 3]])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("path", ["t.csv", "t.csv.gz", "-"])
def test_a_signal_follows_its_column_of_nodes(fiedler, nodes, index, path):
    table("graph.csv", pd.DataFrame({"source": nodes[:-1], "target": nodes[1:]}), index=False)
    text = pd.DataFrame({"node": nodes[::-1], "v": [4.5, 3.5, 2.5, 1.5]}).to_csv(index=index)
    table(content=text)
    Path("t.csv.gz").write_bytes(gzip.compress(text.encode()))
    lines = fiedler(f"filter graph.csv --heat 0 --signal {path}", input=text).stdout.split()
    assert [float(line.split(",", 1)[1]) for line in lines] == pytest.approx([1.5, 2.5, 3.5, 4.5])


def test_an_adjacency_table_of_integers_has_its_numbered_header(fiedler):
    ring = np.roll(np.eye(6, dtype=int), 1, axis=1)
    table(content=pd.DataFrame(ring + ring.T), index=False)
    report = fiedler.json("eigs t.csv --as graph -k 2 --laplacian combinatorial")
    assert report["values"] == pytest.approx([0, 1], abs=1e-12)
    assert "--header no" in report["warnings"][0]


def test_class_names_that_differ_in_their_encoding_are_warned_of(fiedler):
    table("points.csv", "0.1\n0.2\n5.1\n5.2\n")
    table(content="ch\u00eane\n\n\nche\u0302ne\n")
    assert "count as two classes" in fiedler("label points.csv --sigma 1 --labels t.csv").stderr


@pytest.mark.parametrize("order", list(itertools.permutations(["source", "target", "weight"])))
def test_the_three_columns_of_an_edge_list_come_in_any_order(fiedler, order):
    edges = pd.DataFrame({"source": ["ann", "bob"], "target": ["bob", "cy"], "weight": [2.5, 0.5]})
    table(content=edges[list(order)], index=False)
    report = fiedler.json("info t.csv")
    assert (report["kind"], report["edges"], report["maximum"]) == ("graph", 2, 2.5)
