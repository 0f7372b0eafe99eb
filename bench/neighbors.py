"""The neighbour graph against scikit-learn's, by whichever of its searches is faster."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.neighbors import NearestNeighbors

import fiedler

from .report import print_figure, print_time, print_title
from .timing import race
from .workloads import Floats

NEIGHBORS = 10


def compare(title: str, points: Floats, algorithms: list[str]) -> None:
    n, dimensions = points.shape
    print_title(f"Graph of {NEIGHBORS} neighbours: {title}, {n:,} points in {dimensions}-D")
    graphs: dict[str, Any] = {}

    def own() -> None:
        graphs["Fiedler"] = fiedler.knn_graph(points, NEIGHBORS)

    def peer(algorithm: str) -> None:
        search = NearestNeighbors(n_neighbors=NEIGHBORS, algorithm=algorithm).fit(points)
        arcs = search.kneighbors_graph()
        graphs[algorithm] = arcs.maximum(arcs.T)

    own_time, *times = race([own, *(partial(peer, name) for name in algorithms)], rounds=3)
    method = fiedler.nearest_neighbors(points, NEIGHBORS).method
    print_time("Fiedler", own_time, f"by {method}")
    for name, seconds in zip(algorithms, times, strict=True):
        differing = (graphs[name] != graphs["Fiedler"].weights).nnz // 2
        print_time(f"scikit-learn, {name}", seconds, f"{differing} edges differ")
    print_figure("scikit-learn / Fiedler", min(times) / own_time)


def neighbors_row() -> None:
    random = np.random.default_rng(0)
    compare("spiral", fiedler.generate("spiral", 100_000).points, ["kd_tree"])
    compare("normal cloud", random.normal(size=(20_000, 10)), ["brute"])
    compare("normal cloud", random.normal(size=(20_000, 128)), ["brute"])
