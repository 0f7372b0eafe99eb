"""The tasks on a mesh, against dense computations and closed forms."""

import igl
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import Delaunay

import fiedler
import sample_shapes as shapes
from dense_reference import normal
from sample_shapes import dense_pairs, mended

MASSES = pytest.mark.parametrize("mass", ["lumped", "full"])
BOUNDARIES = pytest.mark.parametrize("boundary", ["neumann", "dirichlet"])


def two_parts(mass):
    """A closed part, and an open one with a few tiny triangles."""
    steps = np.r_[0, 1e-3, np.linspace(0.1, 1, 10)]
    flat, quads = shapes.quadrilaterals(steps, steps)
    sheet = np.c_[flat, 3 + flat[:, 0] ** 2], np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])
    return mended(*shapes.joined(shapes.random_sphere(150), sheet), mass=mass)


def uneven_strip():
    """Of length 4, with most of its vertices at one end."""
    xs = np.r_[np.linspace(0, 0.5, 60, endpoint=False), np.linspace(0.5, 4, 36)]
    return fiedler.Mesh(*shapes.quadrilaterals(xs, np.linspace(0, 1, 11)))


@MASSES
@BOUNDARIES
@pytest.mark.parametrize("method", ["auto", "shift-invert", "dense"])
def test_eigenpairs_are_those_of_the_pencil(mass, boundary, method):
    mesh = two_parts(mass)
    pairs = fiedler.eigs(mesh, 12, method=method, boundary=boundary)
    stiffness, weights = mesh.matrices(boundary)
    assert_allclose(pairs.values, dense_pairs(mesh, boundary)[0][:12], atol=1e-7)
    assert_allclose(stiffness @ pairs.vectors, weights @ pairs.vectors * pairs.values, atol=1e-7)
    assert_allclose(pairs.vectors.T @ weights @ pairs.vectors, np.eye(12), atol=1e-9)
    assert (pairs.values == 0).sum() == (2 if boundary == "neumann" else 1)
    assert_array_equal(pairs.vectors[:, 0] > 0, np.arange(mesh.n) < 150)


@pytest.mark.parametrize(("width", "boundary"), [(300, "neumann"), (30, "dirichlet")])
def test_a_strip_that_defies_weyls_law_gets_its_spectrum(width, boundary):
    mesh = fiedler.Mesh(*shapes.quadrilaterals(np.linspace(0, width, 1501), np.linspace(0, 1, 4)))
    pairs = fiedler.eigs(mesh, 30, method="shift-invert", boundary=boundary)
    held = boundary == "dirichlet"
    along = (3000 / width * np.sin(np.pi * (np.arange(30) + held) / 3000)) ** 2
    assert_allclose(pairs.values, along + 9 * held, rtol=1e-3)


def test_more_parts_than_pairs_give_zeros_on_the_largest():
    vertices, faces = shapes.sphere(0)
    mesh = fiedler.Mesh(*shapes.joined(*((r * vertices + 99 * r, faces) for r in range(1, 30))))
    pairs = fiedler.eigs(mesh, 3)
    assert not pairs.values.any()
    assert [np.flatnonzero(column)[0] // 12 for column in pairs.vectors.T] == [28, 27, 26]


@MASSES
@BOUNDARIES
@pytest.mark.parametrize(("shift", "scale"), [(1, 1), (1e-9, 2), (-3, 1), (-1, -0.1), (2, 0)])
def test_solves_agree_with_the_spectrum(mass, boundary, shift, scale):
    mesh = two_parts(mass)
    b = normal(mesh.n, 2)
    values, vectors = dense_pairs(mesh, boundary)
    values[values < 1e-6] = 0
    loads = vectors.T @ (mesh.matrices(boundary)[1] @ b)
    expected = vectors @ (loads / (shift + scale * values)[:, None])
    found = fiedler.solve(mesh, b, shift, scale, boundary=boundary)
    assert_allclose(found.x, expected, atol=1e-6 * np.abs(expected).max())


def test_poissons_equation_has_its_closed_forms():
    disc = fiedler.Mesh(*shapes.disc(20))
    x = fiedler.solve(disc, np.full(disc.n, 4), shift=0, boundary="dirichlet").x
    assert_allclose(x, 1 - (disc.vertices**2).sum(axis=1), atol=2e-3)
    sphere = fiedler.Mesh(*shapes.sphere(4))
    z = sphere.vertices[:, 2]
    assert_allclose(fiedler.solve(sphere, z, shift=0).x, z / 2, atol=1e-3)
    with pytest.warns(fiedler.FiedlerWarning, match="a share of 0.87 of b is its mean"):
        inconsistent = fiedler.solve(sphere, z + 1, shift=0)
    assert not inconsistent.converged
    assert_allclose(inconsistent.x, z / 2, atol=1e-3)


def test_a_shift_for_each_vertex_is_a_potential():
    mesh = two_parts("lumped")
    shifts, b = np.where(np.arange(mesh.n) < 150, 1e-6, 1 + mesh.vertices[:, 0]), normal(mesh.n, 1)
    matrix = mesh.mass.toarray() * shifts + mesh.stiffness.toarray()
    expected = np.linalg.solve(matrix, mesh.mass @ b)
    assert_allclose(fiedler.solve(mesh, b, shifts).x, expected, rtol=1e-6, atol=1e-7)


RESPONSES = {
    "short heat": (fiedler.heat(1e-8), {"chebyshev", "rational"}),
    "heat": (fiedler.heat(1), {"rational"}),
    "endless heat": (fiedler.heat(1e12), {"rational", "eigs"}),
    "low pass": (fiedler.low_pass(20), {"rational"}),
    "high pass": (fiedler.high_pass(5, 2), {"rational"}),
    "step": (fiedler.band_pass(3, 30, 0), {"eigs"}),
    "bump": (lambda values: np.exp(-(((values - 40) / 8) ** 2)), {"rational"}),
    "Laplacian": (lambda values: values, {"chebyshev", "rational"}),
}


@MASSES
@BOUNDARIES
@pytest.mark.parametrize("name", RESPONSES)
def test_filters_agree_with_the_spectrum(mass, boundary, name):
    mesh = two_parts(mass)
    response, methods = RESPONSES[name]
    x = normal(mesh.n, 2)
    values, vectors = dense_pairs(mesh, boundary)
    weights = mesh.matrices(boundary)[1]
    gains = response(np.where(values < 1e-6, 0, values))
    expected = vectors @ (gains[:, None] * (vectors.T @ (weights @ x)))
    found = fiedler.filter(mesh, x, response, boundary=boundary, details=True)
    assert found.method in methods
    misses, sizes = ((y * (weights @ y)).sum(axis=0) for y in (found.y - expected, expected))
    assert (misses <= 1e-12 * sizes).all()


def test_heat_shrinks_a_sphere_and_leaves_unused_vertices():
    vertices, faces = shapes.sphere(4)
    mesh = mended(np.vstack([vertices, [5, 6, 7]]) + 1e4, faces)
    smooth = fiedler.filter(mesh, mesh.vertices, fiedler.heat(0.1)) - 1e4
    assert_allclose(smooth, [*(np.exp(-0.2) * vertices), [5, 6, 7]], atol=1e-3)


def test_clusters_and_labels_go_by_area_and_not_by_vertices():
    mesh = uneven_strip()
    x = mesh.vertices[:, 0]
    clear = np.abs(x - 2) > 0.15
    assert_array_equal(fiedler.cluster(mesh, 2).labels[clear], x[clear] > 2)
    found = fiedler.propagate(mesh, {5: "left", mesh.n - 6: "right"})
    assert found.method == "poisson"
    assert_array_equal(found.labels[clear], np.where(x[clear] > 2, "right", "left"))


def test_many_labels_are_extended_harmonically():
    mesh = fiedler.Mesh(*shapes.rectangle(30))
    x = mesh.vertices[:, 0]
    found = fiedler.propagate(mesh, np.select([x == 0, x == 1.5], [3, 8], -1))
    assert found.method == "laplace"
    assert_allclose(found.scores[:, 1], x / 1.5, atol=1e-6)


def test_a_part_without_labels_is_not_reached():
    with pytest.warns(fiedler.FiedlerWarning, match="no label reaches 144 of the 294"):
        found = fiedler.propagate(two_parts("lumped"), {0: 1, 1: 2})
    assert_array_equal(found.reached, np.arange(294) < 150)


def test_a_class_on_an_unused_vertex_gets_a_warning():
    vertices, faces = shapes.sphere(1)
    with pytest.warns(fiedler.FiedlerWarning, match="1 of the 2 classes cannot spread"):
        found = fiedler.propagate(mended([*vertices, [3, 3, 3]], faces), {0: 5, 42: 7})
    assert_array_equal(found.labels, [5] * 42 + [7])


def test_the_beads_of_a_chain_are_counted_and_an_unused_vertex_joins_the_nearest():
    flat, quads = shapes.quadrilaterals(np.arange(35.0), np.arange(12.0))
    x, y = flat[quads].mean(axis=1).T
    mesh = mended(flat, quads[(x % 12 < 10) | (np.abs(y - 5.5) < 0.6)])
    found = fiedler.cluster(mesh)
    in_bead = flat[:, 0] % 12 < 11
    assert (found.k, found.sizes.sum(), mesh.repairs.unused_vertices) == (3, len(flat), 20)
    assert_array_equal(found.labels[in_bead], flat[in_bead, 0] // 12)


def test_an_embedding_is_made_of_cosines():
    mesh = uneven_strip()
    cosines = np.cos(np.outer(mesh.vertices[:, 0], [np.pi / 4, np.pi / 2]))
    found = fiedler.embed(mesh).coordinates
    cosines *= np.sign(found[0])
    assert_allclose(found, cosines / np.sqrt(2), atol=0.01)
    decay = np.exp(-0.5 * (np.pi * np.array([0.25, 0.5])) ** 2)
    assert_allclose(
        fiedler.embed(mesh, time=0.5).coordinates, np.sqrt(2) * decay * cosines, atol=0.01
    )


@pytest.mark.parametrize("cloud", [False, True])
def test_geodesics_on_a_sphere_are_arcs(cloud):
    vertices, faces = shapes.random_sphere(5000)
    mesh = fiedler.Mesh(vertices, None if cloud else faces)
    for sources in ([0], [1], [2, 3, 4]):
        arcs = np.arccos(np.clip(vertices @ vertices[sources].T, -1, 1)).min(axis=1)
        found = fiedler.geodesics(mesh, sources)
        assert not found[sources].any()
        assert np.abs(found - arcs).mean() < 0.025
        assert np.abs(found - arcs).max() < 0.08


def test_geodesics_are_near_the_exact_ones_of_a_bumpy_shape():
    vertices, faces = shapes.sphere(4)
    vertices = vertices * (1 + 0.3 * np.sin(4 * vertices[:, :1]) * np.cos(3 * vertices[:, 1:2]))
    none = np.empty(0, np.int64)
    exact = igl.exact_geodesic(vertices, faces, np.array([7]), none, np.arange(len(vertices)), none)
    found = fiedler.geodesics(fiedler.Mesh(vertices, faces), 7)
    assert np.abs(found - exact).mean() < 0.007 * exact.max()


def test_heat_that_would_underflow_along_a_strip_still_gives_distances():
    vertices, quads = shapes.quadrilaterals(np.arange(5001.0), np.arange(3.0))
    found = fiedler.geodesics(fiedler.Mesh(vertices, quads), [15_000, 15_001, 15_002])
    assert_allclose(found, 5000 - vertices[:, 0], atol=0.2)


def test_geodesics_cross_a_volume_with_flat_tetrahedra():
    vertices, _ = shapes.cube(12)
    found = fiedler.geodesics(mended(vertices, Delaunay(vertices).simplices), 0)
    assert np.abs(found - np.linalg.norm(vertices, axis=1)).mean() < 0.04


def test_geodesics_follow_a_bent_bar_of_random_tetrahedra():
    grid = np.array(list(np.ndindex(43, 7, 7))) / 6
    inside = (grid > 0) & (grid < [7, 1, 1])
    straight = np.where(inside, np.random.default_rng(0).uniform(0, [7, 1, 1], grid.shape), grid)
    angles, radii, heights = (straight * [0.6, 1, 1] + [0, 1, 0]).T
    vertices = np.c_[radii * np.cos(angles), radii * np.sin(angles), heights]
    mesh = mended(vertices, Delaunay(straight).simplices)
    # Out of sight of the first vertex, a path runs along the inner wall and then on a tangent.
    beyond = angles - np.arccos(1 / radii)
    exact = np.hypot(beyond + np.sqrt(radii**2 - 1), heights)
    assert (
        np.abs(fiedler.geodesics(mesh, 0) / np.maximum(exact, 1e-9) - 1)[beyond > 1].mean() < 0.08
    )


def test_what_no_path_reaches_is_infinitely_far():
    assert_array_equal(np.isinf(fiedler.geodesics(two_parts("full"), 3)), np.arange(294) >= 150)


def test_the_signatures_of_a_sphere_are_its_closed_forms():
    mesh = fiedler.Mesh(*shapes.sphere(4))
    heat = fiedler.signature(mesh, details=True)
    orders = np.arange(30)[:, None]
    kernel = ((2 * orders + 1) * np.exp(-orders * (orders + 1) * heat.scales)).sum(axis=0)
    assert heat.values.shape == (mesh.n, 100)
    assert_allclose(heat.values / (kernel / 4 / np.pi), 1, rtol=0.02)
    assert_allclose(fiedler.signature(mesh, "wave", count=5), 1 / 4 / np.pi, rtol=0.03)
    with pytest.warns(fiedler.FiedlerWarning, match="too low for some of the scales"):
        fiedler.signature(mesh, k=9, scales=[1e-3])


def test_a_signature_is_its_sum_over_the_pairs():
    mesh = two_parts("lumped")
    values, vectors = dense_pairs(mesh)
    logarithms = np.log(values[2:40])
    weights = np.exp(-(((logarithms - np.log(9)) / (0.07 * np.ptp(logarithms))) ** 2) / 2)
    expected = vectors[:, 2:40] ** 2 @ weights / weights.sum()
    assert_allclose(fiedler.signature(mesh, "wave", k=40, scales=[9])[:, 0], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("task", "message"),
    [
        (lambda m: fiedler.eigs(m, 10, boundary="dirichlet"), "between 1 and 9, since the other"),
        (lambda m: fiedler.eigs(m, 2, "combinatorial"), "a mesh has its own"),
        (lambda m: fiedler.eigs(m, 2, mass=np.ones(25)), "a mesh has its own"),
        (lambda m: fiedler.eigs(m.stiffness, 2, boundary="dirichlet"), "only a mesh has one"),
        (lambda m: fiedler.eigs(m, 2, boundary="robin"), "'neumann', 'dirichlet'"),
        (lambda m: fiedler.solve(m, np.ones(3)), "b has 3 rows; it must have 25"),
        (lambda m: fiedler.cluster(m, 2, refine=True), "not a mesh"),
        (lambda m: fiedler.propagate(m, {0: 1}, "kernel"), "a mesh takes 'auto'"),
        (lambda m: fiedler.geodesics(m, [25]), "names vertex 25; it must be between 0 and 24"),
        (lambda m: fiedler.geodesics(m, []), "sources is empty"),
        (lambda m: fiedler.geodesics(m.vertices, 0), "must be a fiedler.Mesh"),
        (lambda m: fiedler.signature(m, scales=[-1]), "finite and above 0"),
    ],
)
def test_bad_arguments_are_refused(task, message):
    with pytest.raises(ValueError, match=message):
        task(fiedler.Mesh(*shapes.rectangle(4)))
