"""The sparse matrices of the benchmark. They are built without Fiedler, from fixed seeds."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import laplacian, minimum_spanning_tree
from scipy.sparse.linalg import eigsh
from scipy.spatial import Delaunay, KDTree

METIS_GRAPHS = Path("/usr/share/doc/libmetis-dev/examples/graphs")


class MissingDataError(Exception):
    """A workload needs a file that is not here."""


def data_file(name: str) -> Path:
    path = Path(os.environ.get("FIEDLER_DATA", ""), name)
    if not path.is_file():
        raise MissingDataError(f"FIEDLER_DATA names no folder with the file {name}")
    return path


def _laplacian(
    points: NDArray[np.float64], neighbors: int, width: float | None = None
) -> sparse.csr_matrix:
    """By the union rule, with weights exp(-r^2 / width) or 1."""
    n = len(points)
    distances, nearest = KDTree(points).query(points, range(2, neighbors + 2))
    values = np.ones(nearest.size) if width is None else np.exp(-(distances.ravel() ** 2) / width)
    arcs = sparse.csr_matrix((values, nearest.ravel(), neighbors * np.arange(n + 1)), (n, n))
    return sparse.csr_matrix(laplacian(arcs.maximum(arcs.T)))


def _in_units_of_the_gap(matrix: sparse.csr_matrix) -> sparse.csr_matrix:
    """L / lambda_2 + I, as in the paper of Hou, Huang, Lam and Zhang."""
    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    gap = eigsh(matrix, 2, sigma=-1e-6, v0=start, tol=1e-10, return_eigenvectors=False).max()
    return sparse.csr_matrix(matrix / gap + sparse.identity(matrix.shape[0]))


def swiss_roll(n: int = 20_000) -> sparse.csr_matrix:
    random = np.random.default_rng(0)
    angle = random.uniform(1.5 * np.pi, 4.5 * np.pi, n)
    points = np.c_[angle * np.cos(angle), random.uniform(0, 20, n), angle * np.sin(angle)]
    return _in_units_of_the_gap(_laplacian(points + random.normal(0, 0.05, (n, 3)), 10, 0.1))


def bunny() -> sparse.csr_matrix:
    path = data_file("bunny.npy")
    return _in_units_of_the_gap(_laplacian(np.load(path).astype(float), 20, 1e-6))


def cube(n: int = 100_000) -> sparse.csr_matrix:
    points = np.random.default_rng(0).uniform(size=(n, 3))
    return sparse.csr_matrix(_laplacian(points, 10) + 1e-3 * sparse.identity(n))


def cloud(n: int = 30_000) -> sparse.csr_matrix:
    points = np.random.default_rng(0).normal(size=(n, 10))
    return sparse.csr_matrix(_laplacian(points, 10) + 1e-3 * sparse.identity(n))


def contrast(side: int = 100) -> sparse.csr_matrix:
    """Finite volumes for -div(a grad u) on side^3 cells, with u = 0 on the boundary.

    The coefficient a is 1, and 1e6 in random cubes of 4^3 cells that fill about a twentieth.
    """
    coefficient = np.ones((side,) * 3)
    for x, y, z in np.random.default_rng(0).integers(0, side - 3, (side**3 // 1280, 3)):
        coefficient[x : x + 4, y : y + 4, z : z + 4] = 1e6

    n = side**3
    cells = np.arange(n).reshape(coefficient.shape)
    weights, walls = sparse.csr_matrix((n, n)), np.zeros(n)
    for axis in range(3):
        a, cell = np.moveaxis(coefficient, axis, 0), np.moveaxis(cells, axis, 0)
        faces = (2 / (1 / a[:-1] + 1 / a[1:])).ravel()
        weights += sparse.csr_matrix((faces, (cell[:-1].ravel(), cell[1:].ravel())), (n, n))
        for end in (0, -1):
            walls[cell[end]] += 2 * a[end]
    return sparse.csr_matrix(laplacian(weights + weights.T) + sparse.diags(walls))


def _weighted(upper: sparse.csr_matrix, powers: float) -> sparse.csr_matrix:
    upper.data = 10 ** np.random.default_rng(0).uniform(0, powers, upper.nnz)
    return sparse.csr_matrix(upper + upper.T)


def grid(side: int, dimensions: int, powers: float = 0) -> sparse.csr_matrix:
    """Its weights, which are log-uniform over this many powers of ten."""
    upper = line = sparse.eye(side, k=1)
    for _ in range(dimensions - 1):
        upper = sparse.kronsum(upper, line, format="csr")
    upper.eliminate_zeros()
    return _weighted(upper, powers)


def hubs(n: int, edges: int = 4, powers: float = 0) -> sparse.csr_matrix:
    """The weights of preferential attachment: each new node links to the ends of random edges.

    They are log-uniform over this many powers of ten.
    """
    random = np.random.default_rng(0)
    ends = [0, 1]
    for node in range(2, n):
        for place in random.integers(len(ends), size=edges):
            ends += [node, ends[place]]
    arcs = sparse.csr_matrix((np.ones(len(ends) // 2), (ends[::2], ends[1::2])), (n, n))
    return _weighted(sparse.triu(arcs + arcs.T, format="csr"), powers)


def road(n: int) -> sparse.csr_matrix:
    """Unit weights on a Delaunay triangulation's minimum spanning tree and a fifth of the rest."""
    random = np.random.default_rng(0)
    points = random.uniform(size=(n, 2))
    starts, neighbors = Delaunay(points).vertex_neighbor_vertices
    edges = sparse.triu(sparse.csr_matrix((np.ones(len(neighbors)), neighbors, starts), (n, n)))
    edges.data = np.linalg.norm(points[edges.row] - points[edges.col], axis=1)
    tree = minimum_spanning_tree(edges)
    edges.data = (random.uniform(size=edges.nnz) < 0.2).astype(float)
    arcs = tree + edges
    return sparse.csr_matrix((arcs + arcs.T).sign())


def metis_mesh(name: str = "mdual") -> sparse.csr_matrix:
    """The unit weights of 4elt, copter2 or mdual, which are examples of METIS."""
    path = METIS_GRAPHS / f"{name}.graph"
    if not path.is_file():
        raise MissingDataError(f"{path} is missing; Debian's package libmetis-doc has it")
    lines = [line.split() for line in path.read_text().splitlines()[1:]]
    neighbors = np.array([node for line in lines for node in line], int) - 1
    starts = np.cumsum([0, *map(len, lines)])
    return sparse.csr_matrix((np.ones(len(neighbors)), neighbors, starts), (len(lines),) * 2)
