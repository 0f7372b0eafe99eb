"""The accuracy of Lanczos and both Nystrom methods on the spiral.

This is section 6.1 of Alfke, Potts, Stoll and Volkmer (2018). Ten eigenpairs are judged against
direct sums, and the figures are means over the runs of the largest error in each.
"""

import argparse
import time
import warnings
from typing import Any

import numpy as np

import fiedler

SIGMA = 3.5
PAIRS = 10


def nfft_graph(points: Any, bandwidth: int, cutoff: int) -> fiedler.KernelGraph:
    by_hand = fiedler.NfftParameters(bandwidth=bandwidth, cutoff=cutoff, boundary=0.0)
    return fiedler.KernelGraph(points, sigma=SIGMA, method="nfft", nfft=by_hand)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=5000, help="points; the paper has 2,000 and more")
    parser.add_argument("--runs", type=int, default=5, help="seeds for each method")
    parser.add_argument("--quick", action="store_true", help="leave out the finest NFFT")
    arguments = parser.parse_args()
    n = arguments.n
    warnings.simplefilter("ignore", fiedler.FiedlerWarning)  # the table shows what they would say

    points = fiedler.generate("spiral", n).points
    direct = fiedler.KernelGraph(points, sigma=SIGMA, tol=1e-14, method="direct")
    exact = fiedler.eigs(direct, PAIRS, tol=1e-13).values
    laplacian = direct.laplacian("normalized")

    planned = fiedler.KernelGraph(points, sigma=SIGMA)
    coarse, middle, fine = (nfft_graph(points, *setup) for setup in [(16, 2), (32, 4), (64, 7)])
    lanczos = {"method": "lanczos", "tol": 1e-14}
    sampled = {"method": "nystrom"}
    gaussian = {"method": "nystrom-gaussian"}
    rows: list[tuple[str, fiedler.KernelGraph, dict[str, Any], str, str]] = [
        ("Lanczos, NFFT N=16 m=2", coarse, lanczos, "1e-4..1e-3", "1e-4..1e-3"),
        ("Lanczos, NFFT N=32 m=4", middle, lanczos, "1e-10..1e-9", "1e-8"),
        ("Lanczos, NFFT N=64 m=7", fine, lanczos, "< 1e-14", "1e-15..1e-13"),
        ("Lanczos, all defaults", planned, {}, "", ""),
        ("Nystrom, L=n/10", planned, sampled | {"samples": n // 10}, "> 1e-2", "> 1e-1"),
        ("Nystrom, L=n/4", planned, sampled | {"samples": n // 4}, "> 1e-2", "> 1e-1"),
        ("Nystrom-Gaussian, L=20", middle, gaussian | {"samples": 20}, "1e-3..1e-2", "1e-2"),
        ("Nystrom-Gaussian, L=50", middle, gaussian | {"samples": 50}, "1e-5..1e-4", "1e-4..1e-3"),
    ]

    print(f"Spiral, {n:,} points, sigma {SIGMA}, {PAIRS} eigenpairs, {arguments.runs} runs")
    print(f"{'':24}{'value error':>12}{'paper':>13}{'residual':>11}{'paper':>14}{'seconds':>9}")
    for name, graph, options, paper_error, paper_residual in rows:
        if arguments.quick and graph is fine:
            continue
        figures = []
        for seed in range(arguments.runs):
            start = time.perf_counter()
            try:
                pairs = fiedler.eigs(graph, PAIRS, seed=seed, **options)
            except ValueError as refusal:
                print(f"{name}, seed {seed}: {refusal}")
                continue
            seconds = time.perf_counter() - start
            residuals = laplacian @ pairs.vectors - pairs.vectors * pairs.values
            largest = np.linalg.norm(residuals, axis=0).max()
            figures.append((np.abs(pairs.values - exact).max(), largest, seconds))
        if figures:
            error, residual, seconds = np.mean(figures, axis=0)
            print(f"{name:24}{error:12.1e}{paper_error:>13}", end="")
            print(f"{residual:11.1e}{paper_residual:>14}{seconds:9.2f}")
    print(
        "Our Nystrom extension samples the kernel with its diagonal; the paper's leaves that out."
    )


if __name__ == "__main__":
    main()
