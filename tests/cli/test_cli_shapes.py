"""The commands with --as mesh, and geodesics and signature."""

from pathlib import Path

import igl
import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image


@pytest.fixture
def sphere(tmp_path):
    vertices, faces = igl.upsample(*igl.icosahedron(), 3)
    vertices /= np.linalg.norm(vertices, axis=1, keepdims=True)
    meshio.write_points_cells(tmp_path / "sphere.ply", vertices, {"triangle": faces.astype("i4")})
    np.savetxt(tmp_path / "z.csv", vertices[:, 2])
    return vertices


def test_eigs_gives_the_spectrum_of_the_shape_and_paints_a_mode(fiedler, sphere):
    report = fiedler.json("eigs sphere.ply --as mesh -k 9 -o m.ply -o m.npy --plot m.png")
    assert_allclose(report["values"], [0, 2, 2, 2, 6, 6, 6, 6, 6], rtol=0.01)
    assert (report["kind"], report["components"], report["mesh"]["faces"]) == ("mesh", 1, 1280)
    assert report["mesh"]["area"] == pytest.approx(4 * np.pi, rel=0.01)
    written, vectors = meshio.read("m.ply").point_data, np.load("m.npy")
    assert_array_equal(written["value_8"], vectors[:, 8])
    assert_allclose(written["quality"], vectors[:, 1], atol=1e-7)
    red, _, blue = np.array(Image.open("m.png"), int)[200:1000, :1720].transpose(2, 0, 1)
    assert min((red > blue + 30).mean(), (blue > red + 30).mean()) > 0.1


def test_without_the_flag_the_vertices_are_points_and_a_note_names_it(fiedler, sphere):
    np.save("points.npy", sphere)
    of_mesh, of_points = fiedler("eigs sphere.ply -k 4"), fiedler("eigs points.npy -k 4")
    assert of_mesh.stdout == of_points.stdout
    assert "--as mesh" in of_mesh.stderr
    assert "--as mesh" not in of_points.stderr + fiedler("eigs sphere.ply --as points").stderr


def test_filter_and_solve_take_signals_and_the_shape_itself(fiedler, sphere):
    fiedler("filter sphere.ply --as mesh --heat 0.1 -o small.ply --plot small.svg")
    assert_allclose(meshio.read("small.ply").points, np.exp(-0.2) * sphere, atol=3e-3)
    fiedler("filter sphere.ply --as mesh --mass full --signal z.csv --heat 0.5 -o y.npy")
    assert_allclose(np.load("y.npy"), sphere[:, 2] / np.e, atol=5e-3)
    fiedler("solve sphere.ply --as mesh --rhs z.csv -o x.ply --plot x.png")
    assert_allclose(meshio.read("x.ply").point_data["value"], sphere[:, 2] / 3, atol=3e-3)


def test_clusters_labels_and_coordinates_are_painted(fiedler, sphere):
    north, south = sphere[:, 2].argmax(), sphere[:, 2].argmin()
    Path("known.csv").write_text(f"row,label\n{north},north\n{south},south\n")
    fiedler("label sphere.ply --as mesh --labels known.csv -o l.ply --plot l.svg")
    clear = np.abs(sphere[:, 2]) > 0.1
    assert_array_equal(meshio.read("l.ply").point_data["label"][clear], sphere[clear, 2] < 0)
    assert b"comment label 1 is south" in Path("l.ply").read_bytes()
    assert "north (" in Path("l.svg").read_text()
    report = fiedler.json("cluster sphere.ply --as mesh -k 4 -o c.ply --plot c.png")
    assert_array_equal(np.bincount(meshio.read("c.ply").point_data["label"]), report["sizes"])
    fiedler("embed sphere.ply --as mesh --dimensions 3 -o e.npy -o e.ply --plot e.png")
    assert_allclose((np.load("e.npy") ** 2).sum(axis=1), 3 / 4 / np.pi, rtol=0.02)


def test_geodesics_and_signatures_take_a_mesh_or_a_scan(fiedler, sphere):
    np.savetxt("scan.xyz", sphere)
    for name in ("sphere.ply", "scan.xyz"):
        fiedler(f"geodesics {name} --sources 5 -o d.npy -o d.ply --plot d.png")
        assert_allclose(np.load("d.npy"), np.arccos((sphere @ sphere[5]).clip(-1, 1)), atol=0.1)
    report = fiedler.json("signature sphere.ply -k 16 --scales 1,9 -o s.npz --plot s.png")
    assert (report["signature"], report["scales"]) == ("heat", [1, 9])
    expected = np.array([1 + 3 * np.exp(-2) + 5 * np.exp(-6), 1]) / 4 / np.pi
    assert_allclose(np.load("s.npz")["signature"] / expected, 1, rtol=0.02)


def test_a_volume_takes_a_dirichlet_boundary_and_says_what_was_mended(fiedler):
    vertices = [[0, 0, 0], *np.eye(3), *-np.eye(3), [9, 9, 9]]
    cells = [[0, x, y, z] for x in (1, 4) for y in (2, 5) for z in (3, 6)]
    meshio.write("ball.msh", meshio.Mesh(vertices, {"tetra": cells}), "gmsh")
    report = fiedler.json("eigs ball.msh --as mesh --boundary dirichlet --plot b.png")
    assert report["values"] == [pytest.approx(12)]
    assert report["warnings"] == ["mended the volume: left out 1 unused vertex"]
    assert fiedler.json("info ball.msh --as mesh")["mesh"]["volume"] == pytest.approx(4 / 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("eigs sphere.ply -o a.ply", "only with --as mesh"),
        ("eigs sphere.ply --boundary dirichlet", "--boundary needs --as mesh"),
        ("eigs sphere.ply --as mesh --sigma 1", "--sigma is not for a mesh"),
        ("eigs sphere.ply --as mesh --mass heavy", "'lumped', 'full', 'voronoi'"),
        ("eigs sphere.ply --as mesh -k 3 --show 4", "--show is 4"),
        ("gft build sphere.ply --as mesh --json", "takes no mesh"),
        ("filter sphere.ply --heat 1", "--signal is required"),
        ("geodesics sphere.ply --sources 642", "names vertex 642"),
    ],
)
def test_flags_that_do_not_fit_are_refused(fiedler, sphere, arguments, message):
    assert message in fiedler.refusal(arguments)
