"""The kernel method on the crescent and its full moon, with two kernels.

This is section 6.2.3 of Alfke, Potts, Stoll and Volkmer (2018). With fewer points than the paper's,
sigma grows so that each point keeps as many neighbours.
"""

import argparse
import time

import numpy as np

import fiedler

PAPER_POINTS = 100_000
SETUPS = [  # kernel, sigma, rank, and the paper's mean and largest error
    ("gaussian", 0.1, None, "0.0012, 0.0036"),
    ("gaussian", 0.1, 10, "similar"),
    ("laplacian", 0.05, None, "similar"),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=PAPER_POINTS, help="points, as in the paper")
    parser.add_argument("--runs", type=int, default=5, help="draws of labels; the paper has 50")
    parser.add_argument("--labels", type=int, default=25, help="for each class")
    parser.add_argument("--beta", type=float, default=1e4)
    arguments = parser.parse_args()
    n = arguments.n

    sample = fiedler.generate("crescent", n)
    print(f"Crescent, {n:,} points, {arguments.labels} labels a class, beta {arguments.beta:g}")
    print("The paper's figures are for 100,000 points, 25 labels a class and beta 10000.")
    print(f"{'':44}{'mean error':>11}{'largest':>9}{'paper':>16}{'seconds':>9}")
    for kernel, paper_sigma, rank, paper in SETUPS:
        sigma = paper_sigma * (PAPER_POINTS / n) ** 0.5
        graph = fiedler.KernelGraph(sample.points, kernel, sigma, tol=1e-6)
        random = np.random.default_rng(0)
        errors = []
        start = time.perf_counter()
        for _ in range(arguments.runs):
            known = np.full(n, -1)
            for label in (0, 1):
                members = np.flatnonzero(sample.labels == label)
                known[random.choice(members, arguments.labels, replace=False)] = label
            result = fiedler.propagate(graph, known, beta=arguments.beta, rank=rank, tol=1e-4)
            errors.append(np.mean(result.labels != sample.labels))
        seconds = (time.perf_counter() - start) / arguments.runs
        name = f"{kernel}, sigma {sigma:.3g}, " + (f"{rank} eigenpairs" if rank else "CG")
        print(f"{name:44}{np.mean(errors):11.4f}{max(errors):9.4f}{paper:>16}{seconds:9.2f}")


if __name__ == "__main__":
    main()
