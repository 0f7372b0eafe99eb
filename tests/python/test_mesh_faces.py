"""The faces of PLY, OBJ, OFF, STL and Gmsh files, and the PLY files that are written."""

import struct
import warnings

import igl
import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fiedler
import sample_shapes as shapes

SQUARE = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n"
OBJ_SQUARE = "".join(f"v {line}\n" for line in SQUARE.splitlines())


def text_ply(element, lines):
    vertices = "element vertex 4\nproperty float x\nproperty float y\nproperty float z\n"
    return f"ply\nformat ascii 1.0\n{vertices}{element}\nend_header\n{SQUARE}{lines}\n"


def binary_stl(corners, header=b"solid, as some programs begin", count=None):
    records = (struct.pack("<12fH", 0, 0, 0, *face.ravel(), 0) for face in corners)
    count = len(corners) if count is None else count
    return header.ljust(80) + struct.pack("<I", count) + b"".join(records)


FACES = "element face 1\nproperty list uchar int vertex_indices"
GMSH = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n5 0 0 0\n9 1 0 0\n2 0 1 0\n$EndNodes\n"
STL = "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\n"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((f"a.{kind}", {"binary": binary}) for kind in ("ply", "stl") for binary in (False, True)),
        ("a.obj", {}),
        ("a.off", {}),
    ],
)
def test_a_surface_is_read_as_meshio_wrote_it(tmp_path, name, options):
    vertices, faces = shapes.sphere(1)
    meshio.write_points_cells(
        tmp_path / name, vertices, {"triangle": faces.astype("i4")}, **options
    )
    mesh = fiedler.read_mesh((tmp_path / name).rename(tmp_path / "unnamed"))
    assert (mesh.n, mesh.components, len(mesh.boundary)) == (42, 1, 0)
    assert_allclose(mesh.vertices[mesh.faces], vertices[faces], atol=1e-7)
    assert_array_equal(fiedler.read_points(tmp_path / "unnamed"), mesh.vertices)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["gmsh22", "gmsh"])
def test_tetrahedra_are_read_as_meshio_wrote_them(tmp_path, version, binary):
    vertices, cells = shapes.cube(2)
    others = {"triangle": cells[:3, :3], "line": cells[:2, :2]} if version == "gmsh22" else {}
    path = tmp_path / "cube.msh"
    meshio.Mesh(vertices, {**others, "tetra": cells}).write(path, version, binary=binary)
    mesh = fiedler.read_mesh(path)
    assert mesh.kind == "volume"
    assert_array_equal(mesh.vertices, vertices)
    assert_array_equal(mesh.faces, cells)
    path.write_bytes(path.read_bytes().partition(b"$EndElements")[0][:-30])
    with pytest.raises(ValueError, match="cut short"):
        fiedler.read_mesh(path)


@pytest.mark.parametrize(
    ("content", "faces"),
    [
        (OBJ_SQUARE + "vt 0 0\nf 1/1 2/1/1 -2//1 \\\n-1\nl 1 2\n", [[0, 1, 2, 3]]),
        (f"OFF\n4 2 0\n{SQUARE}3 0 1 2 255 0 0\n3 0 2 3 # last\n", [[0, 1, 2], [0, 2, 3]]),
        (
            text_ply(FACES.replace("indices", "index") + "\nproperty uchar red", "4 3 2 1 0 9"),
            [[3, 2, 1, 0]],
        ),
        (text_ply(FACES.replace("face", "tristrips"), "5 0 1 3 2 -1"), [[0, 1, 3], [3, 1, 2]]),
        (GMSH + "$Elements\n2\n1 15 0 5\n2 2 2 0 1 9 2 5\n$EndElements\n", [[1, 2, 0]]),
        ((STL + "endfacet\nendsolid").upper().encode("utf-16"), [[0, 1, 2]]),
        (
            binary_stl(np.array([np.eye(3), [[-0.0, 1, 0], [1, 0, 0], [1, 1, 1]]])),
            [[0, 1, 2], [1, 0, 3]],
        ),
        ((GMSH + "$Elements\n1\n1 2 0 5 9 2\n$EndElements").replace("\n", "\r"), [[0, 1, 2]]),
        (binary_stl(np.array([np.eye(3)])) + bytes(100), [[0, 1, 2]]),
        ("solid none\nendsolid\n" + STL + "endfacet\nendsolid", [[0, 1, 2]]),
    ],
    ids=range(10),
)
def test_faces_are_read_in_all_their_spellings(written, content, faces):
    assert_array_equal(
        fiedler.read_mesh(written(content, "a.stl" if content[-1] == 0 else "a")).faces, faces
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a", text_ply(FACES, "3 0 1 4"), r"face 0 \(counted from 0\) names vertex 4"),
        ("a", text_ply(FACES.replace("vertex_indices", "uv"), "0"), "no list 'vertex_indices'"),
        ("a", f"OFF\n4 1 0\n{SQUARE}3 0 1 4\n", "line 7: a vertex of face 0 .* is 4"),
        ("a", OBJ_SQUARE + "f 0 1 2\n", "line 5 names the vertex '0'; they count from 1"),
        ("a", OBJ_SQUARE + "f -5 1 2\n", "line 5 names the vertex '-5'"),
        ("a", STL + "endfacet\n", "no 'endsolid'"),
        ("a.stl", binary_stl(np.ones((2, 3, 3)))[:-9], "promises 2 triangles, but 1 follow"),
        ("a", binary_stl(np.full((1, 3, 3), np.nan)), "face 0 .* is not finite"),
        ("a", GMSH + "$Elements\n1\n7 2 0 5 9 3\n$EndElements\n", "element 7 names node 3"),
        ("a", GMSH + "$Elements\n1\n7 5 0 5 9 2\n$EndElements\n", "Gmsh's type 5"),
        ("a", GMSH.replace("2.2", "4"), "version 4 of the MSH format"),
        ("a", "1,2,3,4\n5,6,7,8\n", "4 columns; --columns must choose"),
    ],
    ids=range(12),
)
def test_broken_faces_are_refused_with_their_place(written, name, content, message):
    with pytest.raises(ValueError, match=message):
        fiedler.read_mesh(written(content, name))


def test_tetrahedra_in_an_off_file_are_a_volume(tmp_path):
    igl.writeOFF(str(tmp_path / "cube.off"), *shapes.cube(2))
    assert fiedler.read_mesh(tmp_path / "cube.off").mass.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "content", [text_ply(FACES.replace("face", "tetra"), "4 0 1 2 3"), OBJ_SQUARE + "l 1 2 3 4\n"]
)
def test_a_file_with_other_elements_than_faces_says_that_it_is_a_scan(written, content):
    with pytest.warns(fiedler.FiedlerWarning, match="it has no faces, so it is taken as a scan"):
        assert fiedler.read_mesh(written(content)).kind == "cloud"


def test_every_sample_file_has_a_valid_spectrum(data):
    paths = sorted((data / "formats/points").iterdir())
    assert len(paths) >= 13
    for path in paths:
        with warnings.catch_warnings(action="ignore", category=fiedler.FiedlerWarning):
            mesh = fiedler.read_mesh(path)
        pairs = fiedler.eigs(mesh, 4)
        assert_allclose(pairs.values, shapes.dense_pairs(mesh)[0][:4], atol=1e-8 * pairs.values[3])
        assert pairs.values[0] == 0 < pairs.values[1], path.name


def test_a_written_file_has_the_values_and_their_colours(tmp_path):
    vertices, faces = shapes.sphere(1)
    fiedler.write_mesh(fiedler.Mesh(vertices, faces), tmp_path / "a.ply", vertices[:, ::-1])
    read = meshio.read(tmp_path / "a.ply")
    assert_array_equal(read.points, vertices)
    assert_array_equal(read.cells[0].data, faces)
    assert_array_equal(read.point_data["value_2"], vertices[:, 0])
    red, blue = (read.point_data[name].astype(np.uint8).astype(int) for name in ("red", "blue"))
    clear = np.abs(vertices[:, 2]) > 0.2
    assert_array_equal((red > blue)[clear], vertices[clear, 2] > 0)


def test_a_volume_is_written_as_its_outward_boundary_with_labels(tmp_path):
    vertices, cells = shapes.cube(2)
    fiedler.write_mesh(fiedler.Mesh(vertices, cells), tmp_path / "a.ply", np.arange(27) % 3 - 1)
    read = meshio.read(tmp_path / "a.ply")
    assert_array_equal(read.point_data["label"], np.arange(27) % 3 - 1)
    assert np.linalg.det(vertices[read.cells[0].data]).sum() / 6 == pytest.approx(1)
