"""Seeded random content, written in random spellings of each format, is read back exactly."""

import csv
import gzip
import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import io as scipy_io
from scipy import sparse

import fiedler

pytestmark = pytest.mark.filterwarnings("ignore::fiedler.FiedlerWarning")


@pytest.fixture(params=range(12))
def rng(request):
    return np.random.default_rng(request.param)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def numbers(rng, *shape):
    """Whole numbers, short fractions and all 17 digits, of many sizes."""
    values = rng.normal(size=shape) * 10.0 ** rng.integers(-30, 30, shape)
    short = rng.integers(-2000, 2000, shape) / 16
    return np.choose(rng.integers(3, size=shape), [values, short, np.trunc(short * 1e7)])


def packed(rng, content):
    if isinstance(content, str):
        content = content.replace("\n", pick(rng, "\n", "\r\n", "\r"))
        content = content.encode(pick(rng, "utf-8", "utf-8-sig", "utf-16"))
    return gzip.compress(content) if rng.random() < 0.3 else content


def saved(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def weights(rng):
    """Of a graph without isolated nodes."""
    n = rng.integers(5, 30)
    upper = np.triu(rng.integers(1, 9, (n, n)) * (rng.random((n, n)) < 0.2), 2) + np.eye(n, k=1)
    return upper + upper.T


@pytest.mark.parametrize("rows", [3, 200])
def test_tables(rng, written, rows):
    points = numbers(rng, rows, rng.integers(2, 6))
    delimiter, decimal = pick(rng, ",.", ";,", ";.", "\t.", "\t,", " .", "|.")
    label_at = rng.integers(points.shape[1] + 1)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    for row in [None, *points.tolist()]:
        if row is None:
            cells = [f"größe{j}" for j in range(points.shape[1])]
        else:
            spell = pick(rng, repr, "{:.17g}".format, "{:.16E}".format)
            cells = [spell(value).replace(".", decimal) for value in row]
        cells.insert(
            label_at, pick(rng, *["oak"] * 40, f"a{delimiter}b", 'say "hi"') if row else "kind"
        )
        writer.writerow(cells)
        text.write(pick(rng, *[""] * 60, "\n", "# 1 2 3\n"))
    assert_array_equal(fiedler.read_points(written(packed(rng, text.getvalue()))), points)


def test_a_long_table_names_the_line_of_its_fault(rng, written):
    lines = [f"{k},{k}.5" for k in range(40_000)]
    place = rng.integers(1000, len(lines))
    lines[place] = pick(rng, "7,", "7,1e", "7,1.2.3", "7 8,9", "7,8,9", "7,inf", "7")
    lines[rng.integers(1, place)] = ""
    with pytest.raises(ValueError, match=rf"line {place + 1}\b"):
        fiedler.read_points(written("\n".join(lines)))


def test_arrays(rng, written):
    dtype = pick(rng, "<", ">") + pick(rng, "i1", "u2", "i4", "u8", "f2", "f4", "f8")
    array = np.asarray(100 * rng.random(rng.integers(1, 9, 2)), dtype, order=pick(rng, "C", "F"))
    content = saved(pick(rng, np.save, np.savez, np.savez_compressed), array)
    assert_array_equal(fiedler.read_points(written(packed(rng, content))), array)


def test_matrices(rng, written):
    n = rng.integers(2, 9)
    dense = numbers(rng, n, n) * (rng.random((n, n)) < 0.5)
    dense = pick(rng, dense, dense[1:], dense + dense.T, dense - dense.T)
    matrix = sparse.coo_array(dense)
    market = saved(scipy_io.mmwrite, pick(rng, dense, matrix), precision=17, symmetry=None).decode()
    archive = saved(sparse.save_npz, matrix.asformat(pick(rng, "csr", "csc", "coo", "bsr", "dia")))
    for content in (market, archive):
        assert_array_equal(fiedler.read_matrix(written(packed(rng, content))).toarray(), dense)


def test_edge_lists(rng, written):
    dense = weights(rng)
    ids = np.sort(rng.choice(10**6, len(dense), replace=False))
    names = [pick(np.random.default_rng(len(dense)), "{}", "é{:06}").format(k) for k in ids]
    edges = np.argwhere(pick(rng, dense, np.triu(dense)))
    delimiter = pick(rng, " ", ",", "\t", ";")
    lines = [
        delimiter.join([names[i], names[j], f"{dense[i, j]:g}"]) for i, j in rng.permutation(edges)
    ]
    graph = fiedler.read_graph(written(packed(rng, "\n".join(lines))))
    assert list(graph.nodes) == names
    assert_array_equal(graph.weights.toarray(), dense)


def test_metis(rng, written):
    dense = weights(rng)
    lines = [f"{len(dense)} {np.count_nonzero(dense) // 2} 1"]
    lines += [
        " ".join(f"{j + 1} {row[j]:g}" for j in rng.permutation(np.flatnonzero(row)))
        for row in dense
    ]
    graph = fiedler.read_graph(written(packed(rng, "\n".join(lines)), "a.graph"))
    assert_array_equal(graph.weights.toarray(), dense)


def test_meshes(rng, written):
    points = numbers(rng, rng.integers(3, 20), 3)
    lines = [" ".join(map(repr, row)) + "\n" for row in points.tolist()]
    order, name = pick(rng, ("<", "little"), (">", "big"))
    header = (
        f"element vertex {len(points)}\n"
        + "".join(f"property double {axis}\n" for axis in "xyz")
        + "end_header\n"
    )
    files = {
        "a.ply": f"ply\nformat ascii 1.0\n{header}" + "".join(lines),
        "b.ply": f"ply\nformat binary_{name}_endian 1.0\n{header}".encode()
        + points.astype(f"{order}f8").tobytes(),
        "a.off": f"OFF\n{len(points)} 1 0\n" + "".join(lines) + "3 0 1 2\n",
        "a.obj": "".join(f"v {line}" for line in lines) + "f 1 2 3\n",
        "a.xyz": "".join(lines),
    }
    for file, content in files.items():
        assert_array_equal(fiedler.read_points(written(packed(rng, content), file)), points, file)


def test_images(rng, tmp_path):
    dtype = pick(rng, np.uint8, np.uint16)
    image = rng.integers(
        0, np.iinfo(dtype).max, (*rng.integers(1, 20, 2), *pick(rng, (), (3,))), dtype
    )
    for extension in ("png", "tif", "pnm", "npy"):
        path = tmp_path / f"ein bild é.{extension}"
        fiedler.write_image(image, path)
        path.write_bytes(packed(rng, path.read_bytes()))
        assert_array_equal(fiedler.read_image(path), image, strict=True)


def test_keywords_settle_an_ambiguous_table(written):
    path = written("title 1\nx\tn\ty\n1,234\t7\t2,500\n3,000\t8\t4,750\n")
    points = fiedler.read_points(path, columns=["y", 1], decimal=",", skip_lines=1)
    assert points.tolist() == [[2.5, 1.234], [4.75, 3]]
