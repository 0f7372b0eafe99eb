"""The stiffness and the mass of surfaces, volumes and clouds: against libigl and closed forms."""

import igl
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from scipy.spatial import Delaunay
from skimage import measure

import fiedler
import sample_shapes as shapes
from sample_shapes import SPHERE_VALUES, mended

IGL_MASSES = {
    "lumped": igl.MASSMATRIX_TYPE_BARYCENTRIC,
    "full": igl.MASSMATRIX_TYPE_FULL,
    "voronoi": igl.MASSMATRIX_TYPE_VORONOI,
}


def sphere_error(mesh):
    return np.abs(fiedler.eigs(mesh, 16).values[1:] / SPHERE_VALUES - 1).max()


def assert_is_a_laplacian(mesh):
    stiffness = mesh.stiffness.toarray()
    assert_array_equal(stiffness, stiffness.T)
    assert (stiffness - np.diag(stiffness.diagonal())).max() <= 0
    assert (np.abs(stiffness.sum(axis=1)) <= 1e-14 * stiffness.diagonal()).all()


@pytest.mark.parametrize(
    ("make", "mass"),
    [
        *((lambda: shapes.random_sphere(300), mass) for mass in IGL_MASSES),
        *((lambda: shapes.cube(3), mass) for mass in ("lumped", "full")),
    ],
)
def test_without_mending_the_matrices_are_libigls(make, mass):
    vertices, faces = make()
    vertices = vertices * [1, 2, 0.7] + 0.3 * np.sin(2 * vertices[:, ::-1])
    faces = faces.astype(np.int64)
    if faces.shape[1] == 4:  # libigl takes signed volumes
        faces = np.where(igl.volume(vertices, faces)[:, None] < 0, faces[:, [1, 0, 2, 3]], faces)
    mesh = fiedler.Mesh(vertices, faces, mass=mass, mend=False)
    for own, peer in (
        (mesh.stiffness, -igl.cotmatrix(vertices, faces)),
        (mesh.mass, igl.massmatrix(vertices, faces, IGL_MASSES[mass])),
    ):
        assert abs(own - peer).max() <= 1e-12 * abs(peer).max()


def test_mending_gives_libigls_intrinsic_delaunay_matrix():
    vertices, faces = shapes.sphere(3)
    vertices = vertices * [5, 1, 0.5]
    mesh = fiedler.Mesh(vertices, faces)
    assert mesh.repairs.flipped_edges > 100
    assert abs(mesh.stiffness + igl.intrinsic_delaunay_cotmatrix(vertices, faces)[0]).max() < 1e-10
    turned = np.where(np.arange(len(faces))[:, None] % 3 == 0, faces[:, ::-1], faces)
    assert abs(fiedler.Mesh(vertices, turned).stiffness - mesh.stiffness).max() < 1e-10


def box_values(widths, first):
    orders = np.meshgrid(*[np.arange(first, first + 4)] * len(widths))
    return np.sort(sum((np.pi * i / w) ** 2 for i, w in zip(orders, widths, strict=True)).ravel())


def disc_values(zeros):
    return np.sort([zeros(abs(order), 2) ** 2 for order in range(-4, 5)], axis=None)


CLOSED_FORMS = {
    "sphere": (shapes.sphere, (3, 4), "neumann", [0, *SPHERE_VALUES]),
    "free rectangle": (shapes.rectangle, (16, 32), "neumann", box_values([1.5, 1], 0)),
    "held rectangle": (shapes.rectangle, (16, 32), "dirichlet", box_values([1.5, 1], 1)),
    "free disc": (shapes.disc, (12, 24), "neumann", [0, *disc_values(special.jnp_zeros)]),
    "held disc": (shapes.disc, (12, 24), "dirichlet", disc_values(special.jn_zeros)),
    "free cube": (shapes.cube, (8, 16), "neumann", box_values([1, 1, 1], 0)),
    "held cube": (shapes.cube, (8, 16), "dirichlet", box_values([1, 1, 1], 1)),
}


@pytest.mark.parametrize("mass", ["lumped", "full"])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_eigenvalues_converge_at_second_order(name, mass):
    make, sizes, boundary, exact = CLOSED_FORMS[name]
    meshes = (fiedler.Mesh(*make(size), mass=mass) for size in sizes)
    found = (fiedler.eigs(mesh, 5, boundary=boundary).values for mesh in meshes)
    coarse, fine = (np.abs(values - exact[:5]).max() / exact[4] for values in found)
    assert 3.6 < coarse / fine < 4.4
    assert fine < 0.05


@pytest.mark.parametrize(("boundary", "first"), [("neumann", 0), ("dirichlet", 1)])
def test_flat_tetrahedra_from_a_grids_triangulation_do_not_lock(boundary, first):
    vertices, _ = shapes.cube(12)
    mesh = mended(vertices, Delaunay(vertices).simplices)
    assert mesh.kind == "volume"
    assert mesh.repairs.slivers > 1000
    values = fiedler.eigs(mesh, 7, boundary=boundary).values
    assert_allclose(values, box_values([1, 1, 1], first)[:7], rtol=0.02)
    inner = np.setdiff1d(range(mesh.n), mesh.boundary)
    assert np.abs((mesh.stiffness @ vertices)[inner]).max() < 1e-12


def test_random_points_of_a_sphere_give_its_spectrum():
    vertices, faces = shapes.random_sphere(20_000)
    assert sphere_error(fiedler.Mesh(vertices, faces)) < 1e-3
    cloud = fiedler.Mesh(vertices)
    assert (cloud.kind, cloud.faces, len(cloud.boundary)) == ("cloud", None, 0)
    assert sphere_error(cloud) < 1e-3


def test_a_cloud_converges_whatever_its_density():
    errors = [
        sphere_error(fiedler.Mesh(shapes.random_sphere(n, drift=1.0)[0])) for n in (2000, 16_000)
    ]
    assert errors[1] < min(errors[0] / 4, 5e-3)


def test_noise_strays_and_repeats_leave_a_scans_spectrum():
    random = np.random.default_rng(1)
    points = shapes.random_sphere(10_000)[0] * random.normal(1, 0.01, (10_000, 1))
    strays = shapes.unit(random.normal(size=(50, 3))) * random.uniform(1.6, 3, (50, 1))
    with pytest.warns(fiedler.FiedlerWarning, match="left out 50 stray points, merged 99 repeated"):
        cloud = fiedler.Mesh(np.vstack([points, strays, points[:99]]))
    assert sphere_error(cloud) < 0.01


@pytest.mark.parametrize("rows", [31, 400])
def test_a_scan_along_lines_has_its_area_and_boundary(rows):
    vertices, _ = shapes.quadrilaterals(np.linspace(0, 1.5, 31), np.linspace(0, 1, rows))
    cloud = fiedler.Mesh(vertices)
    assert (cloud.mass.sum(), len(cloud.boundary)) == (pytest.approx(1.5), 2 * rows + 58)
    for boundary, first in (("neumann", 0), ("dirichlet", 1)):
        values = fiedler.eigs(cloud, 4, boundary=boundary).values
        assert_allclose(values, box_values([1.5, 1], first)[:4], rtol=0.01)


def test_noisy_scan_lines_are_no_ribbons():
    angles, heights = shapes.quadrilaterals(np.arange(900) * np.pi / 450, np.linspace(0, 1.5, 8))[
        0
    ].T
    radii = np.random.default_rng(0).normal(1, 0.005, len(angles))
    cloud = fiedler.Mesh(np.c_[radii * np.cos(angles), radii * np.sin(angles), heights])
    assert_allclose(fiedler.eigs(cloud, 3).values, [0, 1, 1], rtol=0.01)
    assert_array_equal(cloud.boundary, np.flatnonzero((heights == 0) | (heights == 1.5)))


def test_a_lidars_rings_keep_their_areas_as_they_spread():
    radii = 1.8 / np.tan(np.radians(np.linspace(25, 5, 16)))
    points = np.outer(radii, np.exp(2j * np.pi * np.arange(900) / 900)).ravel()
    areas = fiedler.Mesh(np.c_[points.real, points.imag]).mass.diagonal().reshape(16, -1).sum(1)
    borders = np.r_[radii[0], (radii[1:] + radii[:-1]) / 2, radii[-1]]
    exact = np.pi * np.diff(borders**2)
    assert_allclose(areas[1:], exact[1:], rtol=1e-3)
    assert areas.sum() == pytest.approx(exact.sum(), rel=2e-3)  # the hole stays open


def test_the_far_end_of_a_floor_is_no_haze():
    rays = shapes.quadrilaterals(np.linspace(-0.58, 0.58, 160), np.linspace(-0.41, 0.41, 120))[0]
    pitch = np.radians(27)
    points = np.c_[rays, np.ones(len(rays))] / (np.sin(pitch) + rays[:, 1:] * np.cos(pitch))
    cloud = fiedler.Mesh(points)
    far, near = points[[-120, -1]]
    assert cloud.components == 1
    trapezoid = (far[0] + near[0]) * np.linalg.norm((far - near)[1:])
    assert cloud.mass.sum() == pytest.approx(trapezoid, rel=0.01)


def test_a_noisy_part_of_a_clean_scan_keeps_its_spectrum():
    noisy = shapes.sphere(4)[0] + np.random.default_rng(0).normal(0, 0.02, (2562, 3))
    cloud = fiedler.Mesh(np.vstack([noisy, shapes.sphere(5)[0] + 3]))
    assert_allclose(fiedler.eigs(cloud, 8).values[2:], 2, rtol=0.02)


def test_many_small_objects_are_no_noisy_sheet():
    pebble = shapes.sphere(1)[0] @ np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    cloud = fiedler.Mesh(np.vstack([pebble + 10 * np.array(at) for at in np.ndindex(6, 5, 1)]))
    assert cloud.components == 30
    assert cloud.mass.sum() == pytest.approx(30 * 4 * np.pi, rel=0.15)


def test_the_jittered_frames_of_one_view_are_merged():
    points = shapes.sphere(3)[0]
    frames = np.tile(points, (20, 1)) + np.random.default_rng(0).normal(0, 1e-4, (20 * 642, 3))
    cloud = mended(frames)
    assert cloud.repairs.merged_vertices == 19 * 642
    assert sphere_error(cloud) < 0.015


def test_scanned_plates_three_spacings_apart_stay_apart():
    plate, _ = shapes.quadrilaterals(np.arange(21.0), np.arange(21.0))
    cloud = fiedler.Mesh(np.vstack([np.c_[plate, np.full(441, z)] for z in (0, 3.1)]))
    assert (cloud.components, cloud.mass.sum()) == (2, pytest.approx(800))


def test_points_in_a_volume_or_along_a_curve_get_a_warning():
    turns = np.linspace(0, 20, 2000)
    helix = np.c_[np.cos(turns), np.sin(turns), turns / 5]
    for points in (np.random.default_rng(0).uniform(size=(2000, 3)), helix):
        assert "do not seem to lie on a surface" in mended(points).warnings[0]


def test_long_slivers_on_a_hull_spoil_neither_boundary_condition():
    vertices = np.random.default_rng(0).uniform(size=(10_000, 2))
    mesh = mended(vertices, Delaunay(vertices).simplices)
    for boundary, first in (("neumann", 0), ("dirichlet", 1)):
        values = fiedler.eigs(mesh, 6, boundary=boundary).values
        assert_allclose(values, box_values([1, 1], first)[:6], rtol=0.015)


def test_flaws_are_counted_and_change_no_value():
    vertices, faces = shapes.sphere(3)
    clean = fiedler.eigs(fiedler.Mesh(vertices, faces), 9).values
    loose = [[9, 9, 9], [0, 0, 2], [0, 0, 3], [0, 0, 4]]
    flawed = [[0, 1], [4, 4, 7], [1, 2, 3], *(faces[:5, ::-1] + 4), *(faces + 4)]
    words = "left out 4 unused vertices, dropped 3 empty faces, dropped 5 repeated faces"
    with pytest.warns(fiedler.FiedlerWarning, match=words):
        mesh = fiedler.Mesh(np.vstack([loose, vertices]), flawed)
    pairs = fiedler.eigs(mesh, 9)
    assert_allclose(pairs.values, clean, rtol=1e-9)
    assert pairs.vectors.shape == (len(vertices) + 4, 9)
    assert not pairs.vectors[:4].any()
    assert_allclose(pairs.vectors.T @ mesh.mass @ pairs.vectors, np.eye(9), atol=1e-9)


def test_needles_and_caps_are_thickened():
    vertices, faces = shapes.sphere(3)
    first, second, third = faces[::97].T
    vertices[first[::2]] = vertices[second[::2]]
    vertices[first[1::2]] = (vertices[second[1::2]] + vertices[third[1::2]]) / 2
    mesh = mended(vertices, faces)
    assert mesh.repairs.slivers >= len(first)
    assert_is_a_laplacian(mesh)
    assert sphere_error(mesh) < 0.02


def test_marching_cubes_through_grid_points_make_no_stiff_pencil():
    squares = sum(np.meshgrid(*[np.arange(-17.0, 18) ** 2] * 3))
    vertices, faces, *_ = measure.marching_cubes(squares, 15**2)
    mesh = mended(vertices / 15, faces)
    assert mesh.repairs.slivers > 0
    assert sphere_error(mesh) < 0.01
    assert "stiff" not in fiedler.eigs(mesh, 16).detail


def test_three_pages_on_one_spine_are_one_shape():
    flat, faces = shapes.rectangle(16, width=1)
    angles = (0, 2, 4)
    pages = [np.c_[np.outer(flat[:, 0], [np.cos(a), np.sin(a)]), flat[:, 1]] for a in angles]
    mesh = mended(*shapes.joined(*((page, faces) for page in pages)))
    assert (mesh.components, mesh.repairs.non_manifold_edges) == (1, 16)
    assert_allclose(fiedler.eigs(mesh, 5).values / np.pi**2, [0, 0.25, 0.25, 1, 1], rtol=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_any_heap_of_triangles_keeps_its_area_and_gets_no_negative_weight(seed):
    random = np.random.default_rng(seed)
    vertices = random.normal(size=(12, 3)) * [1, 10.0 ** -(seed % 4), 0.01]
    faces = np.unique([np.sort(random.choice(12, 3, replace=False)) for _ in range(30)], axis=0)
    mesh = mended(vertices, random.permuted(faces, axis=1))
    assert_is_a_laplacian(mesh)
    area = igl.doublearea(vertices, faces).sum() / 2
    assert mesh.mass.sum() == pytest.approx(area, rel=0.2 if mesh.repairs.slivers else 1e-9)


def test_seams_are_welded_unless_asked_otherwise():
    vertices, faces = shapes.sphere(2)
    soup = vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)
    pairs = fiedler.eigs(mended(*soup), 5)
    assert_allclose(pairs.values, fiedler.eigs(fiedler.Mesh(vertices, faces), 5).values)
    assert all(np.ptp(pairs.vectors[faces.ravel() == copy, 4]) == 0 for copy in range(20))
    assert fiedler.Mesh(*soup, weld=False).components == len(faces)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_seam_that_rounding_has_parted_is_welded(dtype):
    angles, quads = shapes.quadrilaterals(np.linspace(0, np.pi, 40), np.linspace(0, 2 * np.pi, 80))
    down, around = angles.astype(dtype).T
    vertices = np.c_[np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)]
    mesh = mended(vertices, quads)
    assert len(mesh.boundary) == 0
    assert sphere_error(mesh) < 0.01


@pytest.mark.parametrize("rounding", [0, 5e-8])
def test_loose_tetrahedra_are_welded_too(rounding):
    vertices, cells = shapes.cube(6)
    corners = vertices[cells.ravel()] + 1
    corners += rounding * np.random.default_rng(0).integers(-1, 2, corners.shape)
    soup = mended(corners, np.arange(cells.size).reshape(-1, 4))
    assert soup.repairs.merged_vertices == cells.size - len(vertices)
    whole = fiedler.Mesh(vertices, cells)
    assert_allclose(fiedler.eigs(soup, 5).values, fiedler.eigs(whole, 5).values, rtol=1e-5)


@pytest.mark.parametrize("shape", [shapes.rectangle(12), shapes.cube(4)])
def test_a_shape_that_is_listed_twice_counts_once(shape):
    found, expected = (
        fiedler.eigs(mended(*shapes.joined(*copies * [shape])), 3, boundary="dirichlet").values
        for copies in (2, 1)
    )
    assert_allclose(found, expected)


def test_a_foil_far_from_the_origin_is_not_welded_flat():
    vertices, cells = shapes.cube(3)
    foil = fiedler.Mesh(vertices * [1, 1, 1.5e-5] + 100, cells, kind="tetrahedra")
    assert foil.mass.sum() == pytest.approx(1.5e-5)


def test_a_film_too_thin_for_double_precision_is_not_called_converged():
    vertices, cells = shapes.cube(6)
    film = mended(vertices * [1, 1, 2e-7], cells, kind="tetrahedra")
    with pytest.warns(fiedler.FiedlerWarning, match="did not converge"):
        assert not fiedler.eigs(film, 4).converged


@pytest.mark.parametrize("length", [1e-30, 1e-6, 1e30])
@pytest.mark.parametrize("cloud", [False, True])
def test_the_unit_of_length_only_scales_the_values(length, cloud):
    vertices, faces = shapes.random_sphere(500)
    found, expected = (
        fiedler.eigs(fiedler.Mesh(factor * (vertices + 7), None if cloud else faces), 6).values
        for factor in (length, 1)
    )
    assert_allclose(found * length**2, expected, rtol=1e-7)


def test_polygons_are_covered_even_if_they_are_not_convex():
    comb = [(0, 0), (5, 0), (5, 3), (4, 3), (4, 1), (3, 1), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3)]
    vertices = np.array([*comb, (0, 3), (2.5, -2)], float)
    for start in range(12):
        mesh = fiedler.Mesh(vertices, [np.roll(range(12), start), [1, 0, 12, 12]])
        assert mesh.mass.sum() == pytest.approx(11 + 5)
    assert [len(face) for face in mesh.faces] == [12, 4]


def test_four_corners_are_told_apart_by_how_they_fit():
    flat, quads = shapes.quadrilaterals(np.arange(5.0), np.arange(5.0))
    crumpled = np.c_[flat, np.random.default_rng(0).normal(size=25)]
    corner = np.vstack([np.zeros(3), np.eye(3)]), [[0, 1, 2, 3]]
    kinds = [fiedler.Mesh(*mesh).kind for mesh in ((crumpled, quads), shapes.cube(1), corner)]
    assert kinds == ["surface", "volume", "volume"]
    assert fiedler.Mesh(*corner, kind="polygons").kind == "surface"
    assert fiedler.Mesh(*corner).mass.sum() == pytest.approx(1 / 6)


TRIANGLE = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize(
    ("vertices", "faces", "options", "message"),
    [
        (TRIANGLE, [[0, 1, 2], [0, 1, 7]], {}, r"face 1 \(counted from 0\) names vertex 7"),
        (TRIANGLE, [[0, -1, 2]], {}, "face 0 .* names vertex -1"),
        (TRIANGLE, [[1, 2, 3]], {}, "subtract 1"),
        (TRIANGLE, [[0, 1, 2.5]], {}, "a whole number, but is 2.5"),
        (TRIANGLE, [0, 1, 2], {}, "a list of corners for each face"),
        ([*TRIANGLE, [0, np.nan, 0]], [[0, 1, 2]], {}, "vertex 3 .* has the coordinate nan"),
        (np.eye(4), None, {}, "4 columns; it must have 2 or 3"),
        (TRIANGLE, [[0, 1, 1]], {}, "every face is empty"),
        (TRIANGLE, [[0, 1, 2], [0, 1, 1]], {"mend": False}, "face 1 .* has no area"),
        (TRIANGLE, [[0, 1, 2]], {"kind": "tetrahedra"}, "face 0 .* has 3 corners"),
        (TRIANGLE, None, {"mass": "full"}, "which a cloud does not have"),
        (np.outer(range(50), [1, 2, 3]), None, {}, "lie along a line"),
    ],
)
def test_bad_input_is_refused_with_its_place(vertices, faces, options, message):
    with pytest.raises(ValueError, match=message):
        fiedler.Mesh(vertices, faces, **options)
