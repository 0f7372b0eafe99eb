"""Meshes and scans: against libigl, robust-laplacian and potpourri3d."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import igl
import numpy as np
import potpourri3d
import robust_laplacian
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, eigsh
from scipy.spatial import ConvexHull
from sksparse.cholmod import cholesky

import fiedler

from .isolated import call_isolated
from .report import Goal, print_figure, print_time, print_title
from .timing import race, timed
from .worker import peak_megabytes
from .workloads import Floats

Shape = tuple[Floats, NDArray[np.int64]]
VERTICES = 100_000


def _hull(directions: Floats) -> Shape:
    vertices = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    faces = ConvexHull(vertices).simplices.astype(np.int64)
    inward = np.linalg.det(vertices[faces])[:, None] < 0
    return vertices, np.where(inward, faces[:, ::-1], faces)


def sphere(n: int, seed: int = 0) -> Shape:
    """Random points with the faces of their hull."""
    return _hull(np.random.default_rng(seed).normal(size=(n, 3)))


def pebble(n: int) -> Shape:
    """A bumpy ellipsoid with fairly even triangles, a tenth of whose edges are not Delaunay."""
    heights = 1 - (2 * np.arange(n) + 1) / n
    rings = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (1 + 5**0.5) * np.arange(n))
    jitter = np.random.default_rng(0).normal(0, 0.6 / np.sqrt(n), (n, 3))
    vertices, faces = _hull(np.column_stack([rings.real, rings.imag, heights]) + jitter)
    x, y, z = vertices.T
    radii = 1 + 0.25 * np.sin(4 * x) * np.cos(3 * y) + 0.15 * np.sin(5 * z + 1)
    return vertices * radii[:, None] * [1.5, 1, 0.8], faces


def accuracy_row() -> None:
    print_title("The first 15 nonzero values from 20,000 random points of a sphere, five draws")
    exact = np.repeat([2, 6, 12], [3, 5, 7])
    builders: dict[str, tuple[Callable[[Floats, Any], Any], Goal]] = {
        "Fiedler, with faces": (lambda v, f: fiedler.Mesh(v, f).matrices(), Goal(1, 0.1, True)),
        "robust-laplacian, with faces": (robust_laplacian.mesh_laplacian, Goal()),
        "Fiedler, without": (lambda v, _: fiedler.Mesh(v).matrices(), Goal(3, 0.5, True)),
        "robust-laplacian, without": (
            lambda v, _: robust_laplacian.point_cloud_laplacian(v),
            Goal(),
        ),
        "The same with 60 neighbours": (
            lambda v, _: robust_laplacian.point_cloud_laplacian(v, n_neighbors=60),
            Goal(),
        ),
    }
    draws = [sphere(20_000, seed) for seed in range(5)]
    for name, (build, goal) in builders.items():
        pencils = (build(*draw) for draw in draws)
        spectra = (fiedler.eigs(stiffness, 16, mass=mass).values[1:] for stiffness, mass in pencils)
        worst = max(np.abs(values / exact - 1).max() for values in spectra)
        print_figure(name, 100 * worst, goal, "%")


def matrices_row() -> None:
    for name, make in (("pebble", pebble), ("sphere", sphere)):
        vertices, faces = make(VERTICES)
        for given, peer in (
            ((vertices, faces), robust_laplacian.mesh_laplacian),
            ((vertices,), robust_laplacian.point_cloud_laplacian),
        ):
            print_title(f"Robust matrices: {name} {'with' if len(given) == 2 else 'without'} faces")
            works = [partial(lambda *a: fiedler.Mesh(*a).matrices(), *given), partial(peer, *given)]
            own, other = race(works, rounds=2)
            for label, seconds, work in zip(
                ("Fiedler", "robust-laplacian"), (own, other), works, strict=True
            ):
                print_time(label, seconds, f"area {work()[1].sum():.4f}")
            print_figure("    ratio", other / own, Goal(3, 10))
    print_title("Plain matrices: the last mesh")
    own, other = race(
        [
            lambda: fiedler.Mesh(vertices, faces, mend=False).matrices(),
            lambda: _libigl_pencil(vertices, faces),
        ]
    )
    print_time("Fiedler", own, "")
    print_time("libigl", other, "")


def _libigl_pencil(vertices: Floats, faces: Any) -> tuple[Any, Any]:
    mass = igl.massmatrix(vertices, faces, igl.MASSMATRIX_TYPE_BARYCENTRIC)
    return -igl.cotmatrix(vertices, faces), mass


def _peer_pairs(shape: Shape, k: int, cholmod: bool) -> tuple[Any, ...]:
    stiffness, mass = _libigl_pencil(*shape)
    inverse = None
    if cholmod:
        factor = cholesky((stiffness + 0.01 * mass).tocsc(), mode="simplicial")
        inverse = LinearOperator(mass.shape, factor, dtype=float)
    return stiffness, mass, *eigsh(stiffness, k, mass, sigma=-0.01, tol=1e-8, OPinv=inverse)


def _own_pairs(shape: Shape, k: int) -> tuple[Any, ...]:
    mesh = fiedler.Mesh(*shape)
    pairs = fiedler.eigs(mesh, k)
    return *mesh.matrices(), pairs.values, pairs.vectors


def eigs_row() -> None:
    for name, make in (("pebble", pebble), ("sphere", sphere)):
        print_title(f"From arrays to 100 eigenpairs: {name}, {VERTICES:,} vertices")
        shape = make(VERTICES)
        works = {
            "Fiedler": partial(_own_pairs, shape, 100),
            "libigl, SciPy's shift-invert": partial(_peer_pairs, shape, 100, False),
            "libigl, ARPACK with CHOLMOD": partial(_peer_pairs, shape, 100, True),
        }
        best = dict.fromkeys(works, np.inf)
        residuals = {}
        for label in [*works, *works, "Fiedler"]:
            seconds, (stiffness, mass, values, vectors) = timed(works[label])
            best[label] = min(best[label], seconds)
            misses, sizes = stiffness @ vectors - mass @ vectors * values, mass @ vectors
            ratios = np.linalg.norm(misses, axis=0) / np.linalg.norm(sizes, axis=0)
            residuals[label] = ratios.max() / values.max()
        for label, goal in zip(works, (None, Goal(5, 12), Goal()), strict=True):
            print_time(label, best[label], f"true residual {residuals[label]:.1e}")
            if goal is not None:
                print_figure("    ratio", best[label] / best["Fiedler"], goal)


def _own_distances(shape: Shape, source: int) -> Floats:
    return fiedler.geodesics(fiedler.Mesh(*shape), source)


def _peer_distances(shape: Shape, source: int, robust: bool = True) -> Floats:
    solver = potpourri3d.MeshHeatMethodDistanceSolver(*shape, use_robust=robust)
    return np.asarray(solver.compute_distance(source))


def _pebble_distances(shape: Shape, source: int) -> Floats:
    none = np.empty(0, np.int64)
    targets = np.arange(len(shape[0]))
    return np.asarray(igl.exact_geodesic(*shape, np.array([source]), none, targets, none))


def _arcs(shape: Shape, source: int) -> Floats:
    return np.asarray(np.arccos(np.clip(shape[0] @ shape[0][source], -1, 1)))


def geodesics_row() -> None:
    """Errors are shares of the largest distance. Exact ones take too long on a large pebble."""
    solvers: dict[str, Callable[[Shape, int], Floats]] = {
        "Fiedler": _own_distances,
        "potpourri3d": _peer_distances,
        "potpourri3d, not robust": partial(_peer_distances, robust=False),
    }
    for name, shape, exact in (
        ("pebble", pebble(10_000), _pebble_distances),
        ("sphere", sphere(VERTICES), _arcs),
    ):
        n = len(shape[0])
        print_title(f"Geodesics from one vertex, with set-up: {name}, {n:,} vertices")
        truths = {source: exact(shape, source) for source in (0, n // 3, n // 2)}
        times = race([partial(solve, shape, 0) for solve in solvers.values()], rounds=3)
        for (label, solve), seconds in zip(solvers.items(), times, strict=True):
            errors = np.array([np.abs(solve(shape, s) - d) / d.max() for s, d in truths.items()])
            print_time(label, seconds, f"error {errors.mean():.3%}, at most {errors.max():.2%}")
            if label != "Fiedler":
                print_figure("    ratio", seconds / times[0], Goal(1.5, 4))


def _large_pairs(shape: Shape) -> tuple[float, float, float]:
    start = time.perf_counter()
    pairs = fiedler.eigs(fiedler.Mesh(*shape), 50)
    return time.perf_counter() - start, pairs.residuals.max() / pairs.values[-1], peak_megabytes()


def million_row() -> None:
    print_title("50 eigenpairs of the pebble with a million vertices, in a process of its own")
    seconds, residual, peak = call_isolated(_large_pairs, pebble(1_000_000))
    print_time("Fiedler", seconds, f"residual {residual:.1e}, as reported")
    print_figure("    peak", peak, Goal(3000, 1500, at_most=True), "MB")
