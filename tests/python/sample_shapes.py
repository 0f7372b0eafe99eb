"""Meshes whose spectra and distances have closed forms."""

import itertools
import warnings

import igl
import numpy as np
from scipy import linalg
from scipy.spatial import ConvexHull, Delaunay

import fiedler

SPHERE_VALUES = np.repeat([2.0, 6, 12], [3, 5, 7])


def mended(*arguments, **options):
    """A mesh whose flaws are expected."""
    with warnings.catch_warnings(action="ignore", category=fiedler.FiedlerWarning):
        return fiedler.Mesh(*arguments, **options)


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def sphere(level):
    vertices, faces = igl.icosahedron()
    for _ in range(level):
        vertices, faces = igl.upsample(vertices, faces)
        vertices = unit(vertices)
    return vertices, faces


def random_sphere(n, seed=0, drift=0.0):
    """Its faces have either orientation. A drift crowds the vertices at the north pole."""
    vertices = unit(np.random.default_rng(seed).normal(size=(n, 3)) + np.array([0, 0, drift]))
    return vertices, ConvexHull(vertices).simplices


def quadrilaterals(xs, ys):
    vertices = np.array(list(itertools.product(xs, ys)))
    at = np.arange(len(vertices)).reshape(len(xs), len(ys))
    corners = (at[:-1, :-1], at[1:, :-1], at[1:, 1:], at[:-1, 1:])
    return vertices, np.stack(corners, axis=-1).reshape(-1, 4)


def rectangle(steps, width=1.5):
    vertices, quads = quadrilaterals(np.linspace(0, width, steps + 1), np.linspace(0, 1, steps + 1))
    return vertices, np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])


def disc(rings):
    circles = (
        ring / rings * np.exp(2j * np.pi * np.arange(6 * ring) / (6 * ring))
        for ring in range(1, rings + 1)
    )
    points = np.concatenate([[0], *circles])
    vertices = np.column_stack([points.real, points.imag])
    return vertices, Delaunay(vertices).simplices


def cube(steps):
    """Each cell has six tetrahedra around its diagonal."""
    vertices = np.array(list(itertools.product(np.linspace(0, 1, steps + 1), repeat=3)))
    firsts = np.arange(len(vertices)).reshape([steps + 1] * 3)[:-1, :-1, :-1].reshape(-1, 1)
    strides = itertools.permutations([1, steps + 1, (steps + 1) ** 2])
    return vertices, np.vstack([firsts + np.cumsum([0, *order]) for order in strides])


def joined(*meshes):
    offsets = np.cumsum([0, *(len(vertices) for vertices, _ in meshes)])
    return (
        np.vstack([vertices for vertices, _ in meshes]),
        np.vstack([faces + offset for (_, faces), offset in zip(meshes, offsets, strict=False)]),
    )


def dense_pairs(mesh, boundary="neumann"):
    """All eigenpairs, by LAPACK. The vectors are zero where the mass is."""
    stiffness, mass = (matrix.toarray() for matrix in mesh.matrices(boundary))
    kept = np.ix_(*2 * [mass.diagonal() > 0])
    values, inner = linalg.eigh(stiffness[kept], mass[kept])
    vectors = np.zeros((mesh.n, len(values)))
    vectors[kept[0][:, 0]] = inner
    return values, vectors
