"""Edge lists as people and programs write them are read right, or refused with place and cause."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fiedler

# A path 2 - 10 - 7 - 300 - 41, whose numbers sort otherwise as text.
EDGES = [(2, 10, 1.5), (10, 7, 2.0), (7, 300, 0.25), (300, 41, 4.0)]
NODES = ("2", "7", "10", "41", "300")


def rows(pattern):
    return "".join(pattern.format(*edge, i=i) + "\n" for i, edge in enumerate(EDGES))


def edges_of(graph):
    arcs = graph.weights.tocoo()
    found = zip(arcs.row, arcs.col, arcs.data, strict=True)
    return {(graph.nodes[i], graph.nodes[j]): w for i, j, w in found if graph.directed or i < j}


def assert_is_the_path(graph, weighted=True):
    assert graph.nodes == NODES
    assert not graph.directed
    expected = {(str(min(a, b)), str(max(a, b))): w if weighted else 1 for a, b, w in EDGES}
    assert edges_of(graph) == expected


@pytest.mark.parametrize(
    "text",
    [
        rows("{} {} {}"),
        rows("{1}\t{0} {2}"),
        rows("{0} {1} {2}\n{1} {0} {2}"),
        rows("  {}   {}   {} # note"),
        rows("{} {} {}").replace(".", ","),
        rows("{};{};{}").replace(".", ","),
        rows("{},\t{},\t{}"),
        rows("{}|{}|{}").replace("\n", "\r\n"),
        rows("{:.18e} {:.18e} {:.18e}"),
        rows("{},{}.0,{},"),
        rows("{} -> {} {}"),
        rows("{} {} {{'color': 'red, dark', 'weight': {}}}"),
        rows("{},{},{{'weight': np.float64({})}}"),
        "\ufeffSource,Target,Weight\n" + rows('"{}","{}","{}"') + ",,\n",
        "weight,to,from\n" + rows("{2},{1},{0}"),
        ",source,target,weight\n" + rows("{i},{},{},{}"),
        "sep=;\nfirst;second;weight\n" + rows("{};{};{}"),
        '"from" "to" "weight"\n' + rows('"{i}" {} {} {}'),
        "Source,Target,Type,Label,Weight\n" + rows("{},{},Undirected,,{}"),
        "% sym posweighted\n% 4 5 5\n" + rows("{} {} {} 1700000000"),
        "# Directed graph (each pair once)\n# Nodes: 5 Edges: 8\n"
        + rows("{0} {1} {2}\n{1} {0} {2}"),
    ],
)
def test_every_spelling_gives_the_same_graph_without_a_warning(written, text):
    assert_is_the_path(fiedler.read_graph(written(text)))


@pytest.mark.parametrize("text", [rows("{} {}"), rows("{} {} {{}}"), "u,v\n" + rows("{},{}")])
def test_edges_without_weights_weigh_one(written, text):
    assert_is_the_path(fiedler.read_graph(written(text)), weighted=False)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Survey, 2020\n\nsource,target,weight\n" + rows("{},{},{}"), "line 1: 'Survey, 2020'"),
        ("The roads of the north\n" + rows("{} {} {}"), "skipped 1 line above"),
        ("from,to,weight,note\n" + rows("{},{},{},ok"), r"left out column 4 \(note\)"),
        ("from,to,calls\n" + rows("{},{},{}"), r"took column 3 \(calls\) for the weights"),
        ("from,to,weight\n" + rows("{},{},{}") + "Total,,7.75\n", "line 6, a row of totals"),
        (rows("from,to,weight\n{},{},{}"), "the header again on line 3"),
        ("from,to,weight\n-,-,-\n" + rows("{},{},{}"), "line 2: '-,-,-'"),
        (rows("{} {} {}") + "7 7 3\n", "dropped 1 self-loop"),
        (rows("{} {} {}") + "2 10 1.5\n", "starting with line 5"),
        (rows("{} {} {}") + "10 2 1.5\n", "1 edge in both directions and 3 in one"),
        (rows("{} {} {}") + "#tag 2 1\n", "needs quotes"),
        ("# Nodes: 5 Edges: 9\n" + rows("{} {} {}"), "promise 9 edges"),
    ],
)
def test_whatever_is_passed_over_gets_a_warning(written, text, warning):
    with pytest.warns(fiedler.FiedlerWarning, match=warning):
        assert_is_the_path(fiedler.read_graph(written(text)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{} {} {}") + "2 7\n", "line 5 has 2 fields where most rows have 3"),
        ("2\n" + rows("{} {}"), "line 1 has 1 field"),
        (rows("{},{},{}") + "2,,1\n", "line 5 lacks a node"),
        (rows("{},{},{}") + "2,NA,1\n", "line 5: the node 'NA' stands among numbers"),
        (rows("{},{},{}") + "2,7,\n", "line 5 has no weight"),
        (rows("{},{},{}") + "2,7,heavy\n", "line 5: the weight is 'heavy'"),
        (rows("{},{},{}") + "2,7,inf\n", "line 5: the weight is 'inf'"),
        (rows("{},{},{}") + "2,7,-1\n", "line 5: the weight is '-1'; it must be at least 0"),
        (rows("{},{},{}") + "2,10,9\n", "lines 1 and 5 .* --sum-repeats"),
        (rows("{},{},{}") + "10,2,9\n", "lines 1 and 5 .* --directed"),
        (rows("{},{}") + "1.23457E+17,2\n", "line 5: .* lost digits"),
        (rows("{2},{0}"), "line 1: the node '1.5' has a fraction"),
        (rows("{},{},{},1") + "2,7,1,1\n", "not clear which .* --columns"),
        (rows("{} likes {}") + "2 hates 7\n", "not clear which .* --columns"),
        (rows("({}, {})"), "without brackets"),
        ("11 10\n" + "".join(f"{i} {i + 1}\n" for i in range(10)), "numbers of nodes and edges"),
        ("source,target\n", "no edges"),
        ("target,weight\n" + rows("n{1},{2}"), "one column for the two nodes"),
        ("*Vertices 2\n*Edges\n1 2\n", "Pajek"),
        ("% sym dynamic\n1 2 1 5\n1 2 -1 6\n", "dynamic"),
    ],
)
def test_a_broken_or_ambiguous_list_is_refused(written, text, message):
    with pytest.raises(ValueError, match=message):
        fiedler.read_graph(written(text))


def test_names_are_kept_and_sorted(written):
    text = 'source;target\n"Smith; J.";Zoë\nZoë ;New York\n"#7";"say ""hi"""\n'
    graph = fiedler.read_graph(written(text.encode("utf-16")))
    assert graph.nodes == ("#7", "New York", "Smith; J.", "Zoë", 'say "hi"')
    assert_array_equal(graph.degrees, [1, 1, 1, 2, 1])
    assert pickle.loads(pickle.dumps(graph)).nodes == graph.nodes


@pytest.mark.parametrize("twin", ["zoë", "Zoe\u0308", "Zoë.", "\uff3aoë"])
def test_names_that_look_alike_get_a_warning(written, twin):
    with pytest.warns(fiedler.FiedlerWarning, match="count as two nodes"):
        assert fiedler.read_graph(written(f"Zoë,ann\nann,{twin}\n")).n == 3


def test_long_and_padded_numbers_keep_their_digits(written):
    long = 116374117927631468606
    graph = fiedler.read_graph(written(f"{long + 1} {long}\n{long} 007\n007 -3\n"))
    assert graph.nodes == ("-3", "007", str(long), str(long + 1))


def test_a_first_line_of_names_is_an_edge_unless_it_has_titles(written):
    assert fiedler.read_graph(written("u v\nv w\nw x\n")).nodes == ("u", "v", "w", "x")
    path = written("person,friend\nann,bob\nbob,cy\n")
    with pytest.warns(fiedler.FiedlerWarning, match="'person' and 'friend' on line 1"):
        assert fiedler.read_graph(path).n == 5
    assert fiedler.read_graph(path, header=True).nodes == ("ann", "bob", "cy")


def test_directions_are_kept_on_request_or_where_the_file_says_so(written):
    arcs = "a b 1\nb a 3\nb c 2\n"
    expected = {("a", "b"): 1, ("b", "a"): 3, ("b", "c"): 2}
    assert edges_of(fiedler.read_graph(written(arcs), directed=True)) == expected
    gephi = "Source Target Weight Type\n" + arcs.replace("\n", " Directed\n")
    for text in "% asym posweighted\n" + arcs, "# Directed graph: g\n" + arcs, gephi:
        assert edges_of(fiedler.read_graph(written(text))) == expected
        merged = fiedler.read_graph(written(text), symmetrize=True)
        assert edges_of(merged) == {("a", "b"): 3, ("b", "c"): 2}


def test_repeats_add_up_on_request_and_in_konects_multigraphs(written):
    lines = "1 2\n2 1\n1 2\n2 3\n"
    expected = {("1", "2"): 3, ("2", "3"): 1}
    assert edges_of(fiedler.read_graph(written(lines), sum_repeats=True)) == expected
    assert edges_of(fiedler.read_graph(written("% sym positive\n" + lines))) == expected


def test_the_two_sides_of_a_bipartite_graph_are_different_nodes(written):
    graph = fiedler.read_graph(written("% bip unweighted\n1 1\n2 1\n"))
    assert edges_of(graph) == {("L1", "R1"): 1, ("L2", "R1"): 1}


def test_columns_choose_the_nodes_and_the_weight(written):
    path = written("day,calls,caller,called\n" + rows("mon,{2},{0},{1}"))
    assert_is_the_path(fiedler.read_graph(path, columns=["caller", "called", 2]))
    assert_is_the_path(fiedler.read_graph(path, columns=[3, 4]), weighted=False)


def test_a_long_shuffled_list_gives_the_matrix_that_it_came_from(tmp_path):
    rng = np.random.default_rng(0)
    weights = rng.random((80, 80)) * (rng.random((80, 80)) < 0.5) * (1 - np.eye(80))
    ids = np.sort(rng.choice(10**6, 80, replace=False)) // np.repeat([100, 1], 40)
    i, j = rng.permutation(np.argwhere(weights)).T
    np.savetxt(tmp_path / "arcs", np.c_[ids[i], ids[j], weights[i, j]], fmt="%d %d %.17g")
    graph = fiedler.read_graph(tmp_path / "arcs", directed=True)
    assert graph.nodes == tuple(map(str, ids))
    assert_array_equal(graph.weights.toarray(), weights)


def test_read_points_still_reads_an_edge_list_but_says_so(written):
    assert_array_equal(fiedler.read_points(written(rows("{} {} {}"))), EDGES)
    with pytest.warns(fiedler.FiedlerWarning, match="KONECT"):
        assert_array_equal(
            fiedler.read_points(written("% sym weighted\n" + rows("{} {} {}"))), EDGES
        )


TAGS = {("#dogs", "ann"): 3, ("#dogs", "bob"): 2, ("#fish", "bob"): 1, ("#fish", "cy"): 1}
TAG_LINES = "ann,#dogs,3\n#dogs,bob,2\nbob,#fish,1\n#fish,cy,1\n"


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    "text",
    [
        "source,target,weight\n" + TAG_LINES,
        "#source,target,weight\n" + TAG_LINES,
        "# tags of 2020\n#unchecked\n" + TAG_LINES + "# the end\n",
        "".join(sorted(TAG_LINES.splitlines(True))),
    ],
)
def test_a_node_may_start_as_a_comment_does(written, text, delimiter):
    assert edges_of(fiedler.read_graph(written(text.replace(",", delimiter)))) == TAGS


def test_such_a_node_may_first_come_far_down(written):
    path = "".join(f"n{i} n{i + 1} {{}}\n" for i in range(3000))
    graph = fiedler.read_graph(written(path + "%up n0 {'weight': 2}\nn9 %up {}\n"))
    assert (graph.n, graph.edges, graph.degrees[0]) == (3002, 3002, 3)


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("source,target\n#dogs,ann\n#fish,ann\n", ("#dogs", "#fish", "ann")),
        ("#a #b\n#b #c\n#c #a\n", ("#a", "#b", "#c")),
        ("ann bob\n#dogs bob\nann cy\n", ("#dogs", "ann", "bob", "cy")),
    ],
)
def test_a_line_that_may_be_a_comment_is_an_edge_with_a_warning(written, text, nodes):
    with pytest.warns(fiedler.FiedlerWarning, match="as data; .* --comments '#'"):
        assert fiedler.read_graph(written(text)).nodes == nodes


def test_an_edge_that_is_commented_out_stays_out(written):
    with pytest.warns(fiedler.FiedlerWarning, match="--comments none"):
        assert fiedler.read_graph(written("ann,bob\n#ann,cy\nbob,cy\n")).edges == 2


def test_comments_says_what_marks_a_comment(written):
    text = "ann,bob\n#ann,cy\nbob,cy\n"
    assert fiedler.read_graph(written(text), comments="").edges == 3
    assert fiedler.read_graph(written(text), comments="#").edges == 2
    assert fiedler.read_graph(written(text + "-- cy,dan\n"), comments="--").edges == 3
    assert_is_the_path(fiedler.read_graph(written(rows("{} {} {} ! a road")), comments="!"))
    table = written("REM by hand\n1,2\n3,4\nREM 5,6\n")
    assert_array_equal(fiedler.read_points(table, comments="REM"), [[1, 2], [3, 4]])
    assert_array_equal(fiedler.read_matrix(table, comments="REM").toarray(), [[1, 2], [3, 4]])


@pytest.mark.parametrize("second", ["ann", "#fish"])
def test_a_point_may_be_named_as_a_comment_starts(written, second):
    path = written(f"tag,x,y\n#dogs,1,2\n{second},3,4\n#ff0000,5,6\n# no, 7, 8\n")
    with pytest.warns(fiedler.FiedlerWarning, match="line 2, '#dogs,1,2', as data"):
        assert_array_equal(fiedler.read_points(path, columns=[2, 3]), [[1, 2], [3, 4], [5, 6]])
