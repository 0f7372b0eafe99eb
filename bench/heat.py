"""The heat filter against PyGSP's Chebyshev approximation at its lowest sufficient order."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import fiedler

from .contest import Contender, contest
from .report import Goal, print_title
from .search import first_that
from .sparse_workloads import data_file
from .workloads import Floats

TIME = 2.0
TOLERANCE = 1e-6


def _heat_contest(name: str, graph: fiedler.SparseGraph, signals: int) -> None:
    """Both sides have set up their Laplacian and its bound before the clock starts."""
    import pygsp

    print_title(f"Heat filter, time {TIME:g}: {name}, {signals} at once, tolerance {TOLERANCE:.0e}")
    peer_graph = pygsp.graphs.Graph(sparse.csr_matrix(graph.weights))
    peer_graph.estimate_lmax()
    peer_filter = pygsp.filters.Heat(peer_graph, scale=TIME * peer_graph.lmax)
    x = np.random.default_rng(0).normal(size=(graph.n, signals)).squeeze()
    judged = x if signals == 1 else x[:, :2]
    exact = expm_multiply(-TIME * peer_graph.L, judged)

    def error_of(y: Floats) -> float:
        found = y if signals == 1 else y[:, :2]
        return float(np.max(np.linalg.norm(found - exact, axis=0) / np.linalg.norm(exact, axis=0)))

    def contender(label: str, work: Callable[[], Floats]) -> Contender:
        error = error_of(work())
        return Contender(label, work, error, f"error {error:.1e}")

    def fiedler_at(tol: float) -> Contender:
        work = partial(fiedler.filter, graph, x, fiedler.heat(TIME), tol)
        return contender(f"Fiedler, tol {tol:.0e}", work)

    order = first_that(
        lambda order: error_of(peer_filter.filter(judged, order=order)) <= TOLERANCE, range(2, 64)
    )
    peer = contender(f"PyGSP, order {order}", partial(peer_filter.filter, x, order=order))
    contest(fiedler_at, TOLERANCE, [(peer, Goal(2, 5))], rounds=2)


def heat_row() -> None:
    graphs = {
        "Minnesota": fiedler.read_graph(data_file("graphs/minnesota.mtx")),
        "10 neighbours of 100,000 points": fiedler.knn_graph(
            fiedler.generate("swiss-roll", 100_000).points, 10
        ),
    }
    for name, graph in graphs.items():
        for signals in (1, 64):
            _heat_contest(name, graph, signals)
