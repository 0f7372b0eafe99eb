"""A few eigenpairs of the graphs that need a preconditioner: hubs, roads and narrow kernels."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import eigsh, lobpcg
from scipy.spatial import KDTree
from sklearn import datasets

import fiedler

from . import sparse_workloads as workloads
from .isolated import Answer, run_isolated
from .report import NO_GOAL, Goal, print_figure, print_time, print_title
from .sparse_eigs import METHODS, RIVAL_PATIENCE
from .sparse_peers import arpack_cholmod
from .timing import race, seconds, timed
from .workloads import Cloud, Floats, crescent

TOL = 1e-8
AUTO_GOAL = Goal(1.3, at_most=True)


def _own(matrix: sparse.csr_matrix, k: int, method: str = "auto") -> Answer:
    """From the weights of a combinatorial Laplacian, as a user has them."""
    return _from_weights(sparse.diags(matrix.diagonal()) - matrix, k, method)


def _from_weights(weights: sparse.csr_matrix, k: int, method: str = "auto") -> Answer:
    graph = fiedler.SparseGraph(weights)
    pairs = fiedler.eigs(graph, k, laplacian="combinatorial", method=method, tol=TOL)
    return pairs.values, pairs.vectors, f"{pairs.method}: {pairs.detail}"


def _compare(
    matrix: sparse.csr_matrix, works: dict[str, Callable[[], Answer]], goals: Sequence[Goal]
) -> None:
    """The first work is Fiedler's."""
    with warnings.catch_warnings(action="ignore"):  # a missed residual is printed
        answers = [work() for work in works.values()]
        times = race(list(works.values()), rounds=3)
    for place, (name, (values, vectors, settings)) in enumerate(zip(works, answers, strict=True)):
        residual = np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max() / values.max()
        accuracy = f"largest value {values.max():.8e}, true residual {residual:.1e}"
        print_time(name, times[place], accuracy, settings)
        if place > 0:
            print_figure("    ratio", times[place] / times[0], goals[place - 1])


def hubs_row(n: int = 100_000) -> None:
    print_title(f"The Fiedler vector with set-up: preferential attachment, {n:,} nodes")
    weights = workloads.hubs(n)
    matrix = sparse.csr_matrix(laplacian(weights))

    def peer() -> Answer:
        start = np.random.default_rng(0).normal(size=(n, 1))
        jacobi, null = sparse.diags(1 / matrix.diagonal()), np.ones((n, 1))
        absolute = 2 * TOL  # the value is about 2
        found = lobpcg(matrix, start, M=jacobi, Y=null, tol=absolute, largest=False, maxiter=5000)
        return found[0], found[1], "one vector, with the null vector given"

    own = partial(_from_weights, weights, 2)
    _compare(matrix, {"Fiedler": own, "SciPy's LOBPCG with Jacobi": peer}, [Goal(2, 5)])


def road_row(n: int = 300_000, k: int = 10) -> None:
    print_title(f"{k} eigenpairs with set-up: road network, {n:,} nodes")
    weights = workloads.road(n)
    matrix = sparse.csc_matrix(laplacian(weights))
    shift, tol, basis = 1e-6, 1e-8, 36  # of 16 settings, it meets TOL with the fewest solves
    raised = sparse.csr_matrix(matrix + shift * sparse.identity(n))

    def scipy() -> Answer:
        start = np.random.default_rng(0).normal(size=n)
        values, vectors = eigsh(matrix, k, sigma=-shift, tol=tol, ncv=basis, v0=start)
        return values, vectors, f"SuperLU, tol {tol:g}, ncv {basis}"

    def cholmod() -> Answer:
        values, vectors, settings = arpack_cholmod(raised, k, tol, basis, "simplicial", "amd")
        return values - shift, vectors, settings

    works: dict[str, Callable[[], Answer]] = {"Fiedler": partial(_from_weights, weights, k)}
    works |= {"SciPy's shift-invert": scipy, "ARPACK with CHOLMOD": cholmod}
    _compare(matrix, works, [Goal(2.5, 6), NO_GOAL])


def choice_row() -> None:
    """Each run has a process of its own, so that a slow method can be stopped."""
    problems: dict[str, tuple[Callable[[], sparse.csr_matrix], int]] = {
        "hubs": (partial(workloads.hubs, 100_000), 2),
        "hubs, more pairs": (partial(workloads.hubs, 100_000), 10),
        "weighted hubs": (partial(workloads.hubs, 100_000, powers=6), 4),
        "road network": (partial(workloads.road, 300_000), 10),
        "2-D grid": (partial(workloads.grid, 600, 2), 4),
        "3-D grid": (partial(workloads.grid, 50, 3), 4),
        "3-D grid with contrast": (partial(workloads.grid, 47, 3, 8), 4),
        "mdual": (workloads.metis_mesh, 10),
    }
    for title, (build, k) in problems.items():
        matrix = sparse.csr_matrix(laplacian(build()))
        print_title(f"{k} eigenpairs by each method: {title}, {matrix.shape[0]:,} nodes")
        times: dict[str, float] = {}
        for method in ("auto", *METHODS, "auto"):
            limit = RIVAL_PATIENCE * times.get("auto", 1000)
            if run := run_isolated(partial(_own, method=method), matrix, k, limit):
                times[method] = min(run.seconds, times.get(method, math.inf))
                print_time(method, run.seconds, f"true residual {run.residual:.1e}", run.settings)
        print_figure("auto / best method", times["auto"] / min(times.values()), AUTO_GOAL)


def _in_products(cloud: Cloud, k: int, goal: Goal) -> None:
    print_title(f"{k} eigenpairs, as the time of so many products: {cloud}")
    graph = fiedler.KernelGraph(cloud.points, sigma=cloud.sigma, tol=TOL)
    x = np.random.default_rng(0).normal(size=graph.n)
    pairs = fiedler.eigs(graph, k, tol=TOL)
    own, product = race([lambda: fiedler.eigs(graph, k, tol=TOL), lambda: graph.apply(x)], rounds=3)
    lanczos, plain = timed(lambda: fiedler.eigs(graph, k, tol=TOL, method="lanczos"))
    difference = np.abs(pairs.values - plain.values).max() / plain.values[-1]
    print_time("one product", product, "")
    print_time("auto", own, f"{pairs.products} products", f"{pairs.method}: {pairs.detail}")
    print_figure("    in products", own / product, goal, "")
    print_time("lanczos", lanczos, f"{plain.products} products, values differ by {difference:.0e}")
    print_figure("    in products", lanczos / product, unit="")


def _two_moons(sigma: float, n: int = 20_000, k: int = 10) -> None:
    print_title(f"{k} eigenpairs with set-up: two moons, {n:,} points, sigma {sigma:g}")
    # The noise is bounded, since the peer's cut-off would isolate outliers.
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, (n, 2))
    points = datasets.make_moons(n, shuffle=False)[0] + noise

    def own() -> Floats:
        return fiedler.eigs(fiedler.KernelGraph(points, sigma=sigma), k, tol=TOL).values

    def peer() -> Floats:
        pairs = KDTree(points).query_pairs(sigma * np.sqrt(-np.log(TOL)), output_type="ndarray").T
        squares = ((points[pairs[0]] - points[pairs[1]]) ** 2).sum(axis=1)
        upper = sparse.csr_matrix((np.exp(-squares / sigma**2), pairs), (n, n))
        shift = 1e-6
        matrix = laplacian(upper + upper.T, normed=True) + shift * sparse.identity(n)
        return arpack_cholmod(matrix.tocsr(), k, TOL, 3 * k, "supernodal", "amd")[0] - shift

    times = []
    for name, work in {"Fiedler": own, "stored kernel, ARPACK with CHOLMOD": peer}.items():
        first, values = timed(work)
        times.append(min(first, seconds(work)))
        print_time(name, times[-1], f"largest value {values.max():.8e}")
    print_figure("    ratio", times[1] / times[0])


def narrow_row() -> None:
    _in_products(crescent(), 10, Goal(400, 150, at_most=True))
    roll = datasets.make_swiss_roll(50_000, noise=0.05, random_state=0)[0]
    _in_products(Cloud("Swiss roll", roll, 0.7), 10, NO_GOAL)
    _two_moons(0.03)
    _two_moons(0.0125)
