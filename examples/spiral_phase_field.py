"""The phase field on the spiral, with eigenvectors from Lanczos and from the Nystrom extension.

This is section 6.2.2 of Alfke, Potts, Stoll and Volkmer (2018). A point's true class is that of
the nearest centre, and the field lives on five eigenvectors.
"""

import argparse
import warnings

import numpy as np

import fiedler

CLASSES = np.arange(5)
ANGLES = 2 * np.pi * CLASSES / 5
CENTRES = np.column_stack([2 * np.cos(ANGLES), 2 * np.sin(ANGLES), 2.5 * CLASSES])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=100_000, help="points, as in the paper")
    parser.add_argument("--runs", type=int, default=3, help="clouds; the paper has 50")
    parser.add_argument("--labels", type=int, nargs="+", default=[1, 3, 10], help="for each class")
    arguments = parser.parse_args()
    n = arguments.n
    warnings.filterwarnings("ignore", "the method 'nystrom'", fiedler.FiedlerWarning)

    samples = {"lanczos": None, "nystrom": min(1000, n // 4)}
    figures: dict[tuple[int, str], list[tuple[float, int]]] = {}
    for seed in range(arguments.runs):
        points = fiedler.generate("spiral", n, seed).points
        truth = np.linalg.norm(points[:, np.newaxis] - CENTRES, axis=2).argmin(axis=1)
        graph = fiedler.KernelGraph(points, sigma=3.5)
        random = np.random.default_rng(seed)
        for each in arguments.labels:
            known = np.full(n, -1)
            for label in CLASSES:
                known[random.choice(np.flatnonzero(truth == label), each, replace=False)] = label
            for solver, size in samples.items():
                try:
                    result = fiedler.propagate(
                        graph,
                        known,
                        "phase-field",
                        rank=5,
                        eigensolver=solver,
                        samples=size,
                        seed=seed,
                    )
                except ValueError as refusal:
                    print(f"seed {seed}: {refusal}")
                    continue
                accuracy = float(np.mean(result.labels == truth))
                figures.setdefault((each, solver), []).append((accuracy, result.iterations))

    print(f"Spiral, {n:,} points, sigma 3.5, {arguments.runs} clouds")
    print(
        f"{'labels a class':>14}{'eigenvectors':>14}{'mean accuracy':>15}{'worst':>9}{'steps':>7}"
    )
    for (each, solver), runs in sorted(figures.items()):
        accuracies, steps = np.transpose(runs)
        print(f"{each:14}{solver:>14}{accuracies.mean():15.2%}", end="")
        print(f"{accuracies.min():9.2%}{steps.mean():7.0f}")
    print("The paper: Lanczos is 0.5 to 1.5 points more accurate than Nystrom with 1,000 samples,")
    print("and its worst run is far better. Its scheme, for two classes, stops after three steps.")


if __name__ == "__main__":
    main()
