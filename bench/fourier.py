"""Fourier transforms, against dense algebra and pyfaust's truncated Jacobi."""

import time
import warnings
from functools import partial

import numpy as np
from scipy import linalg, sparse

import fiedler

from .contest import Contender, measure
from .isolated import call_isolated
from .report import Goal, print_figure, print_time, print_title
from .sparse_workloads import data_file
from .timing import race
from .worker import peak_megabytes
from .workloads import Floats


def _minnesota() -> tuple[fiedler.SparseGraph, sparse.csr_matrix]:
    graph = fiedler.read_graph(data_file("graphs/minnesota.mtx"))
    return graph, sparse.csr_matrix(sparse.diags(graph.degrees) - graph.weights)


def _eigtj_error(laplacian: Floats, factors: int) -> float:
    """With one rotation at a time. Its layered form does not end in minutes at this budget."""
    from pyfaust.fact import eigtj

    start = time.perf_counter()
    values, _ = eigtj(laplacian, nGivens=factors, nGivens_per_fac=1, enable_large_Faust=True)
    # The values are the diagonal of an orthogonal similarity, so the rest is the error.
    error = float(1 - np.sum(values**2) / np.sum(laplacian**2))
    print_time("pyfaust's eigtj", time.perf_counter() - start, f"error {error:.2e}")
    return error


def apply_row() -> None:
    print_title("Applying a Fourier transform: Minnesota, alpha 1")
    graph, _ = _minnesota()
    transform = fiedler.gft(graph)
    dense = np.ascontiguousarray(transform.forward(np.eye(graph.n)))
    for signals, order, goal in (
        (1, "C", Goal(30, 80)),
        (64, "C", Goal(20, 50)),
        (64, "F", Goal(20, 50)),
    ):
        x = np.random.default_rng(0).normal(size=(graph.n, signals)).squeeze()
        x = np.asfortranarray(x) if order == "F" else x
        error = float(np.linalg.norm(transform.forward(x) - dense @ x) / np.linalg.norm(x))
        single = x.astype(np.float32)
        own, _, peer = measure(
            [
                Contender(
                    f"Fiedler, {signals} in {order} order",
                    partial(transform.forward, x),
                    error,
                    f"{error:.0e} from the dense product",
                ),
                Contender("    in float32", partial(transform.forward, single), 0, ""),
                Contender("the dense product", partial(np.matmul, dense, x), 0, ""),
            ]
        )
        print_figure("    dense / Fiedler", peer / own, goal)


def build_row() -> None:
    print_title("Building a Fourier transform: Minnesota, alpha 1")
    graph, laplacian = _minnesota()
    dense = laplacian.toarray()
    quick = partial(fiedler.gft, graph, quick=True)
    default = partial(fiedler.gft, graph)
    *own, exact = race([quick, default, partial(linalg.eigh, dense, driver="evd")], rounds=3)
    print_time("dense eigensolver", exact, "")
    peer_error = _eigtj_error(dense, quick().factors)
    builds = [("quick", quick(), Goal(4)), ("default", default(), Goal(aim=4))]
    for (name, transform, goal), seconds in zip(builds, own, strict=True):
        print_time(f"Fiedler, {name}", seconds, f"error {transform.error:.2e}", transform.detail)
        print_figure("    dense / Fiedler", exact / seconds, goal)
        print_figure("    eigtj's error / Fiedler's", peer_error / transform.error, Goal(1))


def _large_build(n: int) -> tuple[float, str, float]:
    graph = fiedler.knn_graph(fiedler.generate("swiss-roll", n).points, 10)
    start = time.perf_counter()
    transform = fiedler.gft(graph)
    seconds = time.perf_counter() - start
    transform.forward(np.ones(n))
    return seconds, f"error {transform.error:.2e}; {transform.detail}", peak_megabytes()


def large_row(n: int, goal: Goal) -> None:
    print_title(f"Building a Fourier transform: 10 neighbours of {n:,} points, alpha 1")
    seconds, accuracy, peak = call_isolated(_large_build, n)
    print_time("Fiedler", seconds, accuracy)
    print_figure("    peak", peak, goal, "MB")


def errors_row() -> None:
    print_title("Errors of the default build, with unit weights")
    limits = {
        "minnesota.mtx": (3.2e-3, 1.0e-3),
        "out.arenas-email": (2.9e-3, 1.6e-3),
        "out.maayan-vidal": (1.0e-3, 5.5e-4),
        "out.ego-facebook": (1e-9, 1e-9),
        "out.moreno_oz_oz": (2.1e-2, 1.4e-2),
    }
    for name, pair in limits.items():
        with warnings.catch_warnings(action="ignore"):  # of the files' self-loops
            read = fiedler.read_graph(data_file(f"graphs/{name}"))
        graph = fiedler.SparseGraph(read.weights != 0, read.directed)
        for alpha, limit in enumerate(pair, 1):
            start = time.perf_counter()
            transform = fiedler.gft(graph, alpha)
            verdict = Goal(limit, at_most=True).describe(transform.error, "")
            accuracy = (
                f"error {transform.error:.2e}, condition {transform.condition:.0f}; {verdict}"
            )
            print_time(f"{name}, alpha {alpha}", time.perf_counter() - start, accuracy)
