"""The rows on a graphics card, with transfers. Runs those that are named, or all of them."""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.special import ive
from sklearn.metrics import adjusted_rand_score

import fiedler

from .peers.on_card import SUM_FORMS, Array, CusparseSeries, compiled_sum, tiled_neighbors
from .report import NO_GOAL, Goal, print_figure, print_time, print_title
from .timing import race, seconds, timed
from .workloads import fashion_mnist

MILLION = 1_000_000


def neighbors_row() -> None:
    k, judged = 15, 2000
    print_title(f"{k} neighbours of a million normal points in 128-D, given in single precision")
    points = np.random.default_rng(0).standard_normal((MILLION, 128), np.float32)
    exact = fiedler.nearest_neighbors(points, k + 1, points[:judged], method="blocks").indices[
        :, 1:
    ]

    def report(name: str, taken: float, lists: Array, settings: str = "") -> None:
        wrong = np.mean((lists[:judged] != exact).any(axis=1))
        print_time(name, taken, f"{wrong:.2%} of the lists differ from the processor's", settings)

    def own() -> Array:
        return fiedler.nearest_neighbors(points, k).indices

    own_time = race([own], rounds=3)[0]
    report("Fiedler", own_time, own())
    doubles = points.astype(np.float64)
    taken = race([partial(fiedler.nearest_neighbors, doubles, k)], rounds=2)[0]
    print_time("Fiedler, given double precision", taken, "")
    tiles = [(1024, MILLION), (4096, MILLION), (8192, 65_536), (32_768, 8192)]
    for precision, goal in (("single", Goal(3, 10)), ("tf32", NO_GOAL), ("half", NO_GOAL)):
        peer = partial(tiled_neighbors, points, k, precision)
        peer(tiles[0], 1024)
        tile = tiles[np.argmin(race([partial(peer, tile, 32_768) for tile in tiles], rounds=1))]
        taken, lists = timed(partial(peer, tile))
        report(f"PyTorch, {precision}", taken, lists, f"tiles of {tile[0]:,} by {tile[1]:,}")
        print_figure("PyTorch / Fiedler", taken / own_time, goal)


def sum_row() -> None:
    tol, sigma = 1e-5, 2.0
    print_title(
        f"One Gaussian product: a million normal points in 10-D, sigma 2, tolerance {tol:.0e}"
    )
    random = np.random.default_rng(0)
    points, x = random.normal(size=(MILLION, 10)), random.normal(size=MILLION)
    squares = cdist(points[:100], points, "sqeuclidean")

    def measured(name: str, apply: Callable[[Array], Array], width: float = sigma) -> float:
        exact = np.exp(-squares / width**2) @ x
        error = np.linalg.norm(apply(x)[:100] - exact) / np.linalg.norm(exact)
        taken = race([partial(apply, x)], rounds=2)[0]
        print_time(name, taken, f"error {error:.1e}")
        return taken if error <= tol else np.inf

    def own(width: float, own_tol: float) -> float:
        plan = partial(fiedler.KernelSum, points, sigma=width, tol=own_tol)
        sums = plan()
        taken = measured(f"Fiedler, sigma {width:g}, tol {own_tol:.0e}", sums.apply, width)
        print_time("    its plan", seconds(plan), sums.plan.description)
        return taken

    own_time = own(sigma, tol)
    own(1, tol)
    own(sigma, 1e-8)
    peers = [measured(f"PyTorch, {form}", compiled_sum(points, sigma, form)) for form in SUM_FORMS]
    print_figure("PyTorch / Fiedler", min(peers) / own_time, Goal(3, 10))
    # A multiprocessor takes 16 exponentials in a cycle, and a pair needs one.
    card = torch.cuda.get_device_properties(0)
    peak = 16 * card.multi_processor_count * card.clock_rate * 1e3
    print_figure(
        "share of the peak of exponentials", 50 * MILLION**2 / own_time / peak, Goal(aim=50), "%"
    )


def filter_row() -> None:
    graph = fiedler.knn_graph(fiedler.generate("swiss-roll", MILLION).points, 10)
    scales = sparse.diags(graph.degrees**-0.5)
    shifted = sparse.csr_matrix(-scales @ graph.weights @ scales)  # the Laplacian less 1
    rows = sparse.csgraph.reverse_cuthill_mckee(shifted, symmetric_mode=True)
    x = np.asfortranarray(np.random.default_rng(0).normal(size=(MILLION, 8)))
    peers = {
        name: CusparseSeries(shifted, rows, 8, algorithm, order)
        for name, algorithm, order in CusparseSeries.SETTINGS
    }
    runs = []
    for time in (10, 1000, 10_000):
        print_title(f"Heat filter, time {time:,}: 8 vectors, 10 neighbours of a million points")
        own = partial(
            fiedler.filter, graph, x, fiedler.heat(time), laplacian="normalized", details=True
        )
        found = own()
        assert isinstance(found, fiedler.Filtered)
        orders = np.arange(2 * found.degree)
        coefficients = np.where(orders > 0, 2, 1) * (-1.0) ** orders * ive(orders, time)
        # The peer is told the result's size, and so takes no more terms than the default tol needs.
        gain = np.min(np.linalg.norm(found.y, axis=0) / np.linalg.norm(x, axis=0))
        coefficients = coefficients[np.cumsum(abs(coefficients[::-1]))[::-1] > 1e-6 * gain]
        works = [partial(peer.apply, coefficients, x) for peer in peers.values()]
        best = int(np.argmin(race(works, rounds=1)))
        own_time, peer_time = race([own, works[best]], rounds=5)
        gap = np.linalg.norm(works[best]() - found.y) / np.linalg.norm(found.y)
        print_time("Fiedler", own_time, f"degree {found.degree} on {found.device}")
        outcome = f"degree {len(coefficients) - 1}; the results differ by {gap:.0e}"
        print_time("cuSPARSE", peer_time, outcome, list(peers)[best])
        print_figure("cuSPARSE / Fiedler", peer_time / own_time, Goal(1.3))
        runs.append((found.degree, own_time))

    # A step reads the matrix and three blocks, and writes one. The memory moves data twice a cycle.
    step_bytes = 12 * shifted.nnz + (8 + 4 * 64) * MILLION
    card = torch.cuda.get_device_properties(0)
    peak = 2 * card.memory_clock_rate * 1e3 * card.memory_bus_width / 8
    for degree, taken in runs:
        share = 100 * degree * step_bytes / taken / peak
        print_figure(f"share of the bandwidth, degree {degree}", share, Goal(aim=70), "%")


def cluster_row() -> None:
    print_title("Ten clusters of Fashion-MNIST: 70,000 points in 784-D")
    points, classes = fashion_mnist()

    def report(name: str, taken: float, labels: Array) -> None:
        print_time(name, taken, f"adjusted Rand index {adjusted_rand_score(classes, labels):.3f}")

    def measure(name: str, build: Callable[[], fiedler.Graph], runs: int) -> float:
        results = [timed(lambda: fiedler.cluster(build(), 10).labels) for _ in range(runs)]
        taken = min(taken for taken, _ in results)
        report(name, taken, results[0][1])
        return taken

    taken = measure("10 neighbours", partial(fiedler.knn_graph, points), 3)
    print_figure("    time", taken, Goal(2, 0.3, at_most=True), "s")
    measure("all pairs", partial(fiedler.KernelGraph, points), 1)
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/points.npy", points)
        flags = "cluster points.npy -k 10 --neighbors 10 --device cuda -o labels.npy --json"
        command = [os.environ["FIEDLER_COMMAND"], *flags.split()]
        taken = race([partial(subprocess.check_output, command, cwd=folder)], rounds=2)[0]
        report("the command, from start to end", taken, np.load(f"{folder}/labels.npy"))
        inner = json.loads(subprocess.check_output(command, cwd=folder))["seconds"]
        print_time("    after opening card and file", inner, "")


ROWS = {"neighbors": neighbors_row, "sum": sum_row, "filter": filter_row, "cluster": cluster_row}


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.cuda", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    names = parser.parse_args().rows or list(ROWS)
    if unknown := set(names) - set(ROWS):
        parser.error(f"there is no row {min(unknown)!r}; the rows are {', '.join(ROWS)}")
    fiedler.set_device("cuda")
    print(f"Fiedler {fiedler.__version__} and PyTorch {torch.__version__}", end=" ")
    print(f"on the {torch.cuda.get_device_name(0)}, with {fiedler.threads()} threads")
    for name in names:
        print(f"\n[{name}] ", end="")
        ROWS[name]()
        torch.cuda.empty_cache()


if __name__ == "__main__":
    main()
