"""Hard graphs and pencils, and eigenvalues that are accurate on them."""

import math
from decimal import Decimal, localcontext

import numpy as np
from scipy import linalg, sparse
from scipy.spatial import Delaunay, KDTree


def draw_weights(random, n):
    """Neighbours, with hubs, nearly separate parts, copies and weights over 16 powers of ten."""
    points = random.normal(size=(n, random.integers(1, 4)))
    weights = np.zeros((n, n))
    nearest = KDTree(points).query(points, range(2, random.integers(4, 8)))[1]
    weights[np.arange(n)[:, None], nearest] = 1
    weights = np.maximum(weights, weights.T)
    if random.random() < 0.3:
        weights[0] = random.random(n) < 0.5
    weights = np.triu(weights * 10 ** random.uniform(0, random.choice([0, 0, 4, 16]), (n, n)), 1)
    if random.random() < 0.3:
        parts = np.argsort(points[:, 0]).argsort() * random.integers(2, 6) // n
        weights[parts[:, None] != parts] *= random.choice([0, 1e-6, 1e-13])
    if random.random() < 0.2 and n >= 60:
        size = int(random.choice([3, 6, 12]))
        weights = linalg.block_diag(*[weights[:size, :size] + np.eye(size, k=1)] * (n // size))
        weights *= 1 + random.choice([0, 1e-9, 1e-4]) * random.random(weights.shape)
        weights[0, size::size] = random.choice([1e-3, 1])
    return weights + weights.T


def elements(corners, stiffness, mass):
    """Assembles matrices of shape (elements, corners, corners)."""
    rows = np.repeat(corners, corners.shape[1], axis=1).ravel()
    columns = np.tile(corners, corners.shape[1]).ravel()
    return [sparse.csr_array((part.ravel(), (rows, columns))) for part in (stiffness, mass)]


def string(nodes):
    widths = np.diff(nodes)[:, None, None]
    ends = np.arange(len(widths))[:, None] + [0, 1]
    return elements(ends, (2 * np.eye(2) - 1) / widths, (np.eye(2) + 1) * widths / 6)


def membrane(points, triangles):
    sides = points[np.roll(triangles, 1, axis=1)] - points[np.roll(triangles, -1, axis=1)]
    areas = np.abs(np.linalg.det(sides[:, :2]))[:, None, None] / 2
    stiffness = sides @ sides.transpose(0, 2, 1) / (4 * areas)
    return elements(triangles, stiffness, (np.eye(3) + 1) * areas / 12)


def refined_corner(rings, smallest):
    """A quarter of a disc, whose rings shrink geometrically."""
    angles = np.linspace(0, np.pi / 2, 6)
    grid = np.stack(np.meshgrid(np.arange(rings), np.arange(6), indexing="ij"), -1).reshape(-1, 2)
    radii = np.geomspace(smallest, 1, rings)[grid[:, 0], None]
    points = radii * np.c_[np.cos(angles), np.sin(angles)][grid[:, 1]]
    return membrane(points, Delaunay(grid).simplices)


def beam(count, rotation_mass):
    """A cantilever of Hermite elements. The unknowns alternate: deflection, rotation."""
    h = 1 / count
    block = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    stiffness = block * np.outer([1, h, 1, h], [1, h, 1, h]) / h**3
    mass = np.diag([h / 2, rotation_mass / 2] * 2)
    corners = 2 * np.arange(count)[:, None] + np.arange(4)
    parts = elements(corners, np.tile(stiffness, (count, 1, 1)), np.tile(mass, (count, 1, 1)))
    return [part[2:, 2:] for part in parts]


def lumped(mass):
    return sparse.diags_array(mass.sum(axis=1)).tocsr()


def lowest_values(matrix, mass, scale, sums=None):
    """All finite eigenvalues. Those up to `scale` are right to a few roundings of `scale`.

    The pivots come from exact row sums (Grassmann, Taksar and Heyman, 1985), which suits
    Laplacians and finite elements of the first order.
    """
    if sums is None:
        sums = np.array([math.fsum(row) for row in matrix])
    work, sums = matrix + scale * mass, sums + scale * mass.sum(axis=1)
    factor = np.zeros_like(work)
    for j in range(len(work)):
        below = j + 1 + np.flatnonzero(work[j + 1 :, j])
        column = work[below, j]
        pivot = sums[j] - column.sum()
        factor[j, j], factor[below, j] = np.sqrt(pivot), column / np.sqrt(pivot)
        sums[below] -= column * (sums[j] / pivot)
        work[np.ix_(below, below)] -= np.outer(column, column / pivot)
    half = linalg.solve_triangular(factor, mass, lower=True)
    inverses = linalg.eigvalsh(linalg.solve_triangular(factor, half.T, lower=True))[::-1]
    return 1 / inverses[inverses > 0] - scale


def count_below(matrix, mass, value):
    """The eigenvalues of a banded pencil below `value`, by its inertia in 60 digits."""
    with localcontext(prec=60):
        rows = [{} for _ in range(matrix.shape[0])]
        for part, factor in ((matrix, Decimal(1)), (mass, -Decimal(value))):
            upper = sparse.triu(part, format="coo")
            for i, j, entry in zip(upper.row.tolist(), upper.col.tolist(), upper.data, strict=True):
                rows[i][j] = rows[i].get(j, 0) + factor * Decimal(entry)
        negative = 0
        for k, row in enumerate(rows):
            pivot = row.pop(k)
            negative += pivot < 0
            for i, left in row.items():
                for j, right in row.items():
                    if j >= i:
                        rows[i][j] = rows[i].get(j, 0) - left * right / pivot
        return negative
