"""The rows of the benchmark, with the ratios that each needs and aims at."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import fiedler

from . import (
    approximate,
    denoising,
    fourier,
    graph_eigs,
    ranks,
    raw_data,
    reading,
    regression,
    scaling,
    shapes,
    sparse_eigs,
    sparse_solves,
)
from .anova import anova_row
from .clustering import cluster_row, kmeans_row
from .contest import Contender, contest, fiedler_product, measure, product_contender
from .heat import heat_row
from .hierarchy import paper_row
from .neighbors import neighbors_row
from .peaks import peaks_row
from .peers.finufft_eigs import Judge, Pairs, best_eigsh, finufft_eigs
from .peers.finufft_sum import FinufftSum, best_finufft
from .peers.nfft3_sum import Nfft3Sum, best_nfft3
from .report import NO_GOAL, Goal, print_figure, print_title
from .solves import solve_row
from .spreading import spreading_row
from .workloads import Cloud, crescent, cusped_crescent, photograph, probe, scattered_spiral, spiral


def product_row(
    cloud: Cloud, tol: float, finufft: Goal, nfft3: Goal | None = None, method: str = "auto"
) -> None:
    print_title(f"One product by method {method!r}: {cloud}, tolerance {tol:.0e}")
    sampled = probe(cloud)
    settings = best_finufft(sampled, tol)
    peer = product_contender("FINUFFT", sampled, FinufftSum(cloud, settings).apply, settings)
    peers = [(peer, finufft)]
    if nfft3 is not None:
        chosen = best_nfft3(sampled, tol)
        peer = product_contender("NFFT3", sampled, Nfft3Sum(cloud, chosen).apply, chosen)
        peers.append((peer, nfft3))
    contest(partial(fiedler_product, sampled, method=method), tol, peers)


def cusp_row(tol: float, goal: Goal) -> None:
    sampled = probe(cusped_crescent())
    print_title(f"One product: {sampled.cloud}, tolerance {tol:.0e}")
    chosen = best_nfft3(sampled, tol)
    peer = product_contender("NFFT3", sampled, Nfft3Sum(sampled.cloud, chosen).apply, chosen)
    contest(partial(fiedler_product, sampled), tol, [(peer, goal)], rounds=4)


def eigs_row(cloud: Cloud, k: int, tol: float, goal: Goal) -> None:
    print_title(f"{k} eigenpairs with set-up: {cloud}, tolerance {tol:.0e}")
    judge = Judge(cloud, k)

    def contender(name: str, solve: Callable[[], Pairs], settings: str = "") -> Contender:
        pairs = solve()
        residual = judge.residual(pairs)
        accuracy = f"true residual {residual:.1e}, value error {judge.value_error(pairs):.1e}"
        return Contender(name, solve, residual, accuracy, settings)

    def fiedler_at(own_tol: float) -> Contender:
        def solve() -> Pairs:
            graph = fiedler.KernelGraph(cloud.points, sigma=cloud.sigma, tol=own_tol)
            pairs = fiedler.eigs(graph, k, tol=own_tol)
            return pairs.values, pairs.vectors

        return contender(f"Fiedler, tol {own_tol:.0e}", solve)

    sums, solver = best_eigsh(judge, k, tol)
    solve = partial(finufft_eigs, cloud, k, sums, solver)
    peer = contender("FINUFFT with eigsh", solve, f"{solver}; {sums}")
    contest(fiedler_at, tol, [(peer, goal)], rounds=4)


def photograph_row() -> None:
    cloud = photograph()
    product_row(cloud, 1e-8, NO_GOAL)

    def segment() -> fiedler.Clustering:
        return fiedler.cluster(fiedler.KernelGraph(cloud.points, sigma=cloud.sigma), 4)

    residual = segment().residuals.max()
    accuracy = f"residual {residual:.1e}, as reported"
    measure([Contender("Fiedler, 4 segments with set-up", segment, residual, accuracy)], rounds=3)


def outliers_row() -> None:
    clouds = {"scattered": scattered_spiral(), "plain": spiral()}
    print_title(f"Against the plain spiral: {clouds['scattered']}, tolerance 1e-08")
    products = [
        replace(fiedler_product(probe(cloud), 1e-8), name=f"product, {name}")
        for name, cloud in clouds.items()
    ]
    scattered, plain = measure(products)
    print_figure("    ratio", scattered / plain)

    set_ups = []
    for name, cloud in clouds.items():
        build = partial(fiedler.KernelGraph, cloud.points, sigma=cloud.sigma)
        error = build().plan.error
        set_ups.append(Contender(f"graph, {name}", build, error, f"error {error:.1e}, as reported"))
    scattered, plain = measure(set_ups)
    print_figure("    ratio", scattered / plain)


ROWS: dict[str, Callable[[], None]] = {
    "spiral": lambda: product_row(spiral(), 1e-8, Goal(12, 30), nfft3=Goal(100)),
    "crescent": lambda: product_row(crescent(), 1e-6, Goal(2, 5)),
    "narrow": lambda: product_row(spiral(sigma=0.5), 1e-6, Goal(1.5, 5)),
    "nfft": lambda: product_row(spiral(), 1e-8, Goal(1, 2), method="nfft"),
    "cusp": lambda: cusp_row(1e-6, Goal(10, 30)),
    "eigs": lambda: eigs_row(spiral(), 10, 1e-8, Goal(7, 20)),
    "cluster": lambda: cluster_row(spiral(10_000), 5, Goal(200, 1000)),
    "kmeans": kmeans_row,
    "solve": lambda: solve_row(spiral(), 1e4, 1e-8),
    "spreading": spreading_row,
    "neighbors": neighbors_row,
    "approximate": approximate.components_row,
    "approximate-pixels": approximate.pixels_row,
    "approximate-million": approximate.million_row,
    "approximate-normal": approximate.normal_row,
    "swiss-roll": sparse_eigs.swiss_roll_row,
    "bunny": sparse_eigs.bunny_row,
    "cube": sparse_eigs.cube_row,
    "cloud": sparse_eigs.cloud_row,
    "hierarchical": sparse_eigs.hierarchical_row,
    "hierarchy": paper_row,
    "contrast": sparse_eigs.contrast_row,
    "contrast-products": sparse_eigs.contrast_products_row,
    "gft-apply": fourier.apply_row,
    "gft-build": fourier.build_row,
    "gft-errors": fourier.errors_row,
    "gft-large": lambda: fourier.large_row(100_000, Goal(4000, at_most=True)),
    "gft-million": lambda: fourier.large_row(1_000_000, Goal(aim=4000, at_most=True)),
    "heat": heat_row,
    "set12": denoising.set12_row,
    "set12-peers": denoising.set12_peers_row,
    "denoise-colour": denoising.colour_row,
    "denoise-time": denoising.time_row,
    "denoise-large": denoising.large_row,
    "anova": anova_row,
    "anova-psnr": denoising.anova_psnr_row,
    "peaks": peaks_row,
    "threads": scaling.threads_row,
    "growth": scaling.growth_row,
    "memory": scaling.memory_row,
    "ranks": ranks.ranks_row,
    "traffic": ranks.traffic_row,
    "photograph": photograph_row,
    "outliers": outliers_row,
    "matrix-market": reading.matrix_market_row,
    "csv": reading.csv_row,
    "reading-growth": reading.growth_row,
    "ridge": regression.ridge_row,
    "ridge-memory": regression.ridge_memory_row,
    "ridge-iterations": regression.ridge_iterations_row,
    "laplacian-solves": sparse_solves.peers_row,
    "solve-choice": sparse_solves.choice_row,
    "solve-growth": sparse_solves.growth_row,
    "solve-threads": sparse_solves.threads_row,
    "hubs": graph_eigs.hubs_row,
    "road": graph_eigs.road_row,
    "eigs-choice": graph_eigs.choice_row,
    "narrow-eigs": graph_eigs.narrow_row,
    "clusters": raw_data.problems_row,
    "real-clusters": raw_data.real_row,
    "digits": raw_data.labels_row,
    "pictures": raw_data.pictures_row,
    "raw-growth": raw_data.growth_row,
    "mesh-accuracy": shapes.accuracy_row,
    "mesh-matrices": shapes.matrices_row,
    "mesh-eigs": shapes.eigs_row,
    "geodesics": shapes.geodesics_row,
    "mesh-million": shapes.million_row,
}
