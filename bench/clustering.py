"""Spectral clustering and k-means, against scikit-learn's."""

import warnings
from functools import partial

import numpy as np
from sklearn.cluster import KMeans, SpectralClustering
from sklearn.metrics import adjusted_rand_score

import fiedler

from .report import NO_GOAL, Goal, print_figure, print_time, print_title
from .sparse_workloads import grid
from .timing import race, timed
from .workloads import Cloud


def cluster_row(cloud: Cloud, k: int, goal: Goal) -> None:
    print_title(f"{k} clusters with set-up: {cloud}")

    def own() -> fiedler.Clustering:
        return fiedler.cluster(fiedler.KernelGraph(cloud.points, sigma=cloud.sigma), k)

    # Each peer runs once, for many seconds, which evens out noise by itself.
    (before,) = race([own])
    peers = {}
    for solver in ("arpack", "lobpcg", "amg"):
        model = SpectralClustering(k, eigen_solver=solver, gamma=cloud.sigma**-2, random_state=0)
        with warnings.catch_warnings(action="ignore"):  # amg notes that the matrix is dense
            peers[solver] = timed(partial(model.fit_predict, cloud.points))
    own_time = min(before, *race([own]))
    print_time("Fiedler", own_time, "at its defaults")
    for solver, (seconds, labels) in peers.items():
        agreement = adjusted_rand_score(own().labels, labels)
        print_time(f"scikit-learn, {solver}", seconds, f"adjusted Rand index {agreement:.4f}")
        print_figure("    ratio", seconds / own_time, goal if solver == "arpack" else NO_GOAL)


def kmeans_row(side: int = 100, k: int = 300, restarts: int = 5) -> None:
    print_title(f"k-means, k = {k}, {restarts} restarts: embedding of a grid of {side} x {side}")
    graph = fiedler.SparseGraph(grid(side, 2))
    eigs_time, pairs = timed(partial(fiedler.eigs, graph, k))
    rows = pairs.vectors / np.linalg.norm(pairs.vectors, axis=1, keepdims=True)
    own_time, own = timed(partial(fiedler.cluster, graph, k, restarts=restarts))
    accuracy = f"inertia {own.inertia:.1f}; {eigs_time:.2f} s of it for the eigenpairs"
    print_time("Fiedler, the whole of cluster", own_time, accuracy)
    for algorithm in ("lloyd", "elkan"):
        model = KMeans(k, n_init=restarts, algorithm=algorithm, random_state=0)
        seconds, _ = timed(partial(model.fit, rows))
        print_time(f"scikit-learn's KMeans, {algorithm}", seconds, f"inertia {model.inertia_:.1f}")
        print_figure("    ratio", seconds / own_time, Goal(1))
