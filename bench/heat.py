"""The heat filter against PyGSP's Chebyshev approximation at its lowest sufficient order."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import fiedler

from .contest import Contender, contest
from .report import Goal, print_title
from .sparse_workloads import data_file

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
    exact = expm_multiply(-TIME * peer_graph.L, x)

    def contender(label: str, work: partial[np.ndarray]) -> Contender:
        errors = np.linalg.norm(work() - exact, axis=0) / np.linalg.norm(exact, axis=0)
        error = float(np.max(errors))
        return Contender(label, work, error, f"error {error:.1e}")

    def fiedler_at(tol: float) -> Contender:
        work = partial(fiedler.filter, graph, x, fiedler.heat(TIME), tol)
        return contender(f"Fiedler, tol {tol:.0e}", work)

    peers = (
        contender(f"PyGSP, order {order}", partial(peer_filter.filter, x, order=order))
        for order in range(2, 200)
    )
    peer = next(peer for peer in peers if peer.error <= TOLERANCE)
    contest(fiedler_at, TOLERANCE, [(peer, Goal(2, 5))], rounds=3)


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
