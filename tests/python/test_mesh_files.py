"""The vertices of PLY, OBJ and OFF files, and the coordinates of XYZ files."""

import gzip
import struct

import pytest
from numpy.testing import assert_array_equal

import fiedler

VERTICES = [[0.5, -1, 2], [3, 4.25, 5], [6, 7, 8]]
LINES = "0.5 -1 2\n3 4.25 5\n6 7 8\n"


def ply(storage, vertices=3):
    """Its faces come first, and its vertices have other properties between the coordinates."""
    header = (
        f"ply\nformat {storage} 1.0\ncomment by a test\nelement face 1\n"
        f"property list uchar int vertex_indices\nelement vertex {vertices}\nproperty float x\n"
        "property uchar red\nproperty short z\nproperty list uint8 float32 uv\nproperty double y\n"
        "end_header\n"
    )
    records = [("B3i", 3, 0, 1, 2)] + [("fBhBfd", x, 9, z, 1, 0.5, y) for x, y, z in VERTICES]
    if storage == "ascii":
        return (header + "".join(" ".join(map(str, row[1:])) + "\n" for row in records)).encode()
    order = "<" if "little" in storage else ">"
    return header.encode() + b"".join(struct.pack(order + row[0], *row[1:]) for row in records)


@pytest.mark.parametrize(
    "content",
    [
        ply("ascii"),
        ply("ascii").replace(b"\n", b"\r\n"),
        ply("binary_little_endian"),
        ply("binary_big_endian"),
        gzip.compress(ply("binary_big_endian"), mtime=0),
        "OFF\n# a triangle\n3 1 0\n" + LINES + "3 0 1 2\n",
        "OFF3 0 0\n" + LINES,
        "COFF\n3 0 0\n" + LINES.replace("\n", " 255 0 0 255\n"),
        "#\nmtllib a\nv 0.5 -1 2\nvn 0 0 1\nv 3 4.25 5 1 0 0\nv 6 7 8 # last\nf 1//1 2 -1\n",
    ],
    ids=range(9),
)
def test_a_mesh_gives_its_vertices_whatever_its_name(written, content):
    assert_array_equal(fiedler.read_points(written(content)), VERTICES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ply("ascii", 2), "line 16 follows all that the header promises"),
        (ply("ascii", 4), "promises 4 of the element 'vertex', and 3 follow"),
        (ply("ascii").replace(b"4.25", b"nan"), "line 15: y is 'nan'"),
        (ply("ascii").replace(b"4.25", b"4 25"), "line 15 has '25' after"),
        (ply("ascii").replace(b"short", b"tiny"), "line 9: 'tiny' is not a type"),
        (ply("ascii").replace(b"float x", b"float u"), "no column 'x'"),
        (ply("ascii")[:39], "end_header"),
        (ply("binary_little_endian")[:-1], "promises 3 of the element 'vertex', and 2 follow"),
        (ply("binary_little_endian", 2), "20 bytes more"),
        (ply("binary_big_endian", 2 * 10**9), "cut short"),
        ("OFF\n4 1 0\n" + LINES + "3 0 1 2\n", "line 6 has 4 fields"),
        ("OFF\n2000000000 0 0\n" + LINES, "but 3 lines follow"),
        ("4OFF\n1 0 0\n1 2 3 4\n", "three dimensions"),
        ("v 1 2 3\nf 1 2 3\n", "line 2 names vertex 3"),
        ("v 1 2 3\n" * 100 + "v 1 2\n", "line 101 ends before z"),
    ],
    ids=range(15),
)
def test_a_broken_mesh_is_refused_with_its_place(written, content, message):
    with pytest.raises(ValueError, match=message):
        fiedler.read_points(written(content))


def test_the_colours_of_an_xyz_file_are_no_coordinates(written):
    with pytest.warns(fiedler.FiedlerWarning, match="left out 3 columns"):
        points = fiedler.read_points(written(LINES.replace("\n", " 255 0 9\n"), "scan.XYZ"))
    assert_array_equal(points, VERTICES)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("mesh", f"3 1 0\n{LINES}3 0 1 2\n"),
        ("mesh", f"# a triangle\n3 1\n{LINES}3 0 1 2 255 0 0\n"),
        ("cloud.off", f"3 0 0\n{LINES}"),
        ("mesh", "v 0.5 \\\n-1 2\nv \\\r\n 3 4.25\\\n5\nvt 0 \\\n1\nv 6 7 8\nf 1 2 \\\n3\n"),
        ("mesh", "# in C:\\\nmtllib C:\\\nv 0.5 -1 2\nv 3 4.25 5\nv 6 7 8 \\"),
    ],
)
def test_off_without_its_keyword_and_obj_with_continued_lines_are_read(written, name, text):
    assert_array_equal(fiedler.read_points(written(text, name)), VERTICES)


def test_a_table_whose_first_row_could_be_counts_stays_a_table(written):
    assert_array_equal(fiedler.read_points(written(f"3 0 0\n{LINES}")), [[3, 0, 0], *VERTICES])
    assert len(fiedler.read_points(written(f"3 1 0\n{LINES}3 0 1\n"))) == 5


def test_a_continued_face_is_checked_too(written):
    with pytest.raises(ValueError, match="line 3 names vertex 9"):
        fiedler.read_points(written("v 0 0 0\nf 1 1 \\\n9\n", "mesh.obj"))
