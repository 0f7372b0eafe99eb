"""read_matrix against SciPy's writers, and graphs that are stored as matrices."""

import gzip
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import io, sparse

import fiedler

BANNER = "%%MatrixMarket matrix "
REAL = BANNER + "coordinate real general\n"


def random_matrix(rows, columns):
    rng = np.random.default_rng(rows)
    return rng.standard_normal((rows, columns)) * (rng.random((rows, columns)) < 0.3)


@pytest.mark.parametrize("storage", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("dtype", [np.float64, np.int64, np.uint64])
@pytest.mark.parametrize(
    ("symmetry", "sign"), [("general", 0), ("symmetric", 1), ("skew-symmetric", -1)]
)
def test_matrix_market_returns_what_scipy_wrote(tmp_path, storage, dtype, symmetry, sign):
    matrix = 100 * random_matrix(9, 9 if sign else 7)
    if dtype is np.uint64:
        matrix, symmetry, sign = abs(matrix), "general", 0
    matrix = matrix.astype(dtype)
    if sign:
        matrix = matrix + sign * matrix.T
    io.mmwrite(tmp_path / "a.mtx", storage(matrix), symmetry=symmetry)
    found = fiedler.read_matrix(tmp_path / "a.mtx")
    assert_array_equal(found.toarray(), matrix)
    assert found.has_canonical_format


@pytest.mark.parametrize(
    "text",
    [
        REAL + "2 3 3\n1 2 2147483648\n2 1 -0.5\n2 3 7\n",
        REAL + "2 3 3\n2 3 7\n2 1 -.5\n1 2 2147483648",
        REAL + "2 3 4\n1 2 2147483647\n2 1 -0.5\n2 3 7\n1 2 1\n",
        REAL + "%\n\n 2\t3 3 \n\n 1\t2\t+2147483648 \n% why\n2.0 1 -5.0D-01\n02 3 7 % so\n\n",
        "\ufeff%MatrixMarket MATRIX Coordinate Double General\r\n2 3 3\r\n"
        "1 2 2.147483648e9\r\n2 1 -0.5\r\n2 3 7\r\n",
        BANNER + "array real general\n2 3\n0\n-0.5\n2147483648\n0\n0\n7\n",
    ],
)
def test_every_spelling_gives_the_same_matrix(written, text):
    expected = [[0, 2147483648, 0], [-0.5, 0, 7]]
    packed = text.encode()
    for content in (
        packed,
        text.encode("utf-16"),
        gzip.compress(packed[:9]) + gzip.compress(packed[9:]),
    ):
        assert_array_equal(fiedler.read_matrix(written(content)).toarray(), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BANNER + "coordinate complex general\n1 1 1\n1 1 1 0\n", "line 1: the field is 'complex'"),
        (BANNER + "coordinate real\n1 1 0\n", "line 1 ends before the symmetry"),
        (REAL + "% nothing\n", "ends before the line with the matrix's size"),
        (REAL + "9 9 4000000000000\n1 1 1\n", "line 2 promises 4000000000000 entries"),
        (BANNER + "array real general\n2000000000 2000000000\n1\n", "cut short: line 2"),
        (REAL + "2 2 2\n1 1 1.0000000000\n", "promises 2 entries, and 1 follow"),
        (REAL + "2 2 1\n1 1 1\n2 2 1\n", "line 4 follows the 1 entries"),
        (REAL + "2 2 1\n0 1 1\n", "line 3: the row is 0; it must be between 1 and 2"),
        (REAL + "2 2 1\n1 3 1\n", "line 3: the column is 3"),
        (REAL + "2 2 1\n1 18446744073709551617 1\n", "line 3: the column is 1844"),
        (REAL + "2 2 1\n1 1.5 1\n", "not a whole number"),
        (REAL + "2 2 1\n1 2    \n", "line 3 ends before the value"),
        (REAL + "2 2 1\n1 2 1,5\n", "line 3: the value is '1,5'"),
        (REAL + "2 2 1\n1 2 --5\n", "line 3: the value is '--5'"),
        (REAL + "2 2 1\n1 2 nan\n", "line 3: the value is 'nan'"),
        (REAL + "2 2 1\n1 2 1e999\n", "must be finite"),
        (REAL + "2 2 2\n1 2 1e308\n1 2 1e308\n", "overflows"),
        (BANNER + "coordinate pattern general\n2 2 1\n1 2 5\n", "line 3 has '5' after"),
        (BANNER + "coordinate real symmetric\n2 3 0\n", "must be square"),
        (BANNER + "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", r"both entry \(2, 1\)"),
        (BANNER + "coordinate real skew-symmetric\n2 2 1\n1 1 1\n", "line 3: a skew"),
        ("2 2 1\n1 2 1\n", "lacks a banner"),
        (gzip.compress(REAL.encode())[:-6], "gzip stream is cut short"),
        (gzip.compress(REAL.encode())[:-8] + bytes(8), "gzip stream is damaged"),
    ],
)
def test_a_broken_matrix_is_refused_with_its_place(written, text, message):
    with pytest.raises(ValueError, match=rf"broken\.mtx: .*{message}"):
        fiedler.read_matrix(written(text, "broken.mtx"))


def test_a_matrix_may_have_no_entries(written):
    path = written(REAL + "3 3 0\n")
    assert_array_equal(fiedler.read_matrix(path).toarray(), np.zeros((3, 3)))
    assert fiedler.read_graph(path).components == 3


def test_a_file_that_packs_very_well_is_read_whole(written):
    text = REAL + "1 1 2\n1 1 1\n" + ("%" + "-" * 999 + "\n") * 20_000 + "1 1 2\n"
    assert fiedler.read_matrix(written(gzip.compress(text.encode(), 1)))[0, 0] == 3


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "bsr"])
def test_npz_returns_what_scipy_wrote(tmp_path, form, compressed):
    matrix = random_matrix(6, 9).astype(np.float32)
    stored = sparse.coo_array(matrix)
    stored = stored.tobsr((2, 3)) if form == "bsr" else stored.asformat(form)
    if not compressed:
        stored.data = np.asfortranarray(stored.data)
    sparse.save_npz(tmp_path / "a.npz", stored, compressed)
    assert_array_equal(fiedler.read_matrix(tmp_path / "a.npz").toarray(), matrix)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"indices": [0, 2]}, r"entry \(1, 2\) .* outside"),
        ({"indices": [0, -1]}, "member 'indices' is -1"),
        ({"indptr": [0, 2, 1]}, "must ascend"),
        ({"indptr": [0, 2]}, "'indptr' has 2 entries"),
        ({"data": [1, np.nan]}, r"entry \(1, 1\) .* is nan"),
        ({"data": [1, 1j]}, "complex"),
        ({"format": "lil"}, "'lil'"),
    ],
)
def test_a_broken_npz_is_refused(tmp_path, change, message):
    sound = {
        "format": "csr",
        "shape": [2, 2],
        "data": [1, 1],
        "indices": [0, 1],
        "indptr": [0, 1, 2],
    }
    np.savez(tmp_path / "a.npz", **sound | change)
    with pytest.raises(ValueError, match=message):
        fiedler.read_matrix(tmp_path / "a.npz")


def test_a_dense_matrix_is_a_graph_in_every_container(tmp_path):
    weights = np.triu(abs(random_matrix(6, 6)), 1)
    weights += weights.T
    np.save(tmp_path / "w.npy", weights)
    np.savez(tmp_path / "w.npz", anything=weights)
    np.savetxt(tmp_path / "w.csv", weights, delimiter=",")
    with zipfile.ZipFile(tmp_path / "w.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "w.csv", "w.csv")
    for path in tmp_path.iterdir():
        assert_array_equal(fiedler.read_graph(path).weights.toarray(), weights)
        assert_array_equal(fiedler.read_matrix(path).toarray(), weights)


def test_a_labelled_table_names_its_nodes(written):
    graph = fiedler.read_graph(written(",z,a,m\nz,0,1,2\na,1,0,0\nm,2,0,0\n"))
    assert graph.nodes == ("z", "a", "m")
    assert_array_equal(graph.degrees, [3, 1, 2])
    with pytest.raises(ValueError, match="line 2 is the row of 'a'"):
        fiedler.read_graph(written(",z,a,m\na,1,0,0\nz,0,1,2\nm,2,0,0\n"))


def test_an_unsymmetric_matrix_is_never_taken_for_an_undirected_graph(written):
    path = written(REAL + "2 2 2\n1 2 3\n2 1 5\n")
    with pytest.warns(fiedler.FiedlerWarning, match="read as a directed graph"):
        assert_array_equal(fiedler.read_graph(path).weights.toarray(), [[0, 3], [5, 0]])
    with pytest.raises(ValueError, match=r"entry \(0, 1\)"):
        fiedler.read_graph(path, directed=False)
    assert_array_equal(fiedler.read_graph(path, symmetrize=True).degrees, [5, 5])


METIS_WEIGHTS = [[0, 2, 3, 0], [2, 0, 0, 0], [3, 0, 0, 0], [0, 0, 0, 0]]


@pytest.mark.parametrize("name", ["g.graph", "nameless"])
def test_metis_keeps_weights_and_isolated_nodes(written, name):
    for text in "% a star\n4 2 1\n2 2 3 3\n% leaves\n1 2\n1 3\n\n", "4 2 001\n3 3 2 2\n1 2\n1 3\n":
        graph = fiedler.read_graph(written(text, name))
        assert_array_equal(graph.weights.toarray(), METIS_WEIGHTS)
    with pytest.warns(fiedler.FiedlerWarning, match="weights of the nodes"):
        graph = fiedler.read_graph(
            written("4 2 111 2\n9 8 7 2 2 3 3\n9 8 7 1 2\n9 8 7 1 3\n9 8 7", name)
        )
    assert_array_equal(graph.weights.toarray(), METIS_WEIGHTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n2 3\n1\n\n\n", "line 2 joins node 1 to node 3, but the line of that node does not"),
        ("2 1 1\n2 4\n1 5\n", "gives the weight 5, not 4"),
        ("3 1\n2 3\n1\n1\n", "promises 1 edge, and the nodes list 2"),
        ("2 1\n2 2\n1\n", "line 2 lists the neighbour 2 twice"),
        ("2 1\n1\n0\n", "line 3: a neighbour is 0"),
        ("2 1\n2\n1\n1\n", "line 4 follows the 2 nodes"),
        ("2000000000 1\n2\n1\n", "cut short"),
    ],
)
def test_a_broken_metis_file_is_refused(written, text, message):
    with pytest.raises(ValueError, match=message):
        fiedler.read_graph(written(text, "g.graph"))
