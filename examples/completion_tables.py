"""The work of the hierarchical eigensolver, beside Tables 3 to 6 of Hou et al. (2019).

The paper finds 500 pairs of a Swiss roll of 20,000 points and of a brain's surface of 48,463. That
is `--scale 1`; by default the points and the pairs are a tenth as many. A folded sphere stands in
for the brain, unless `--brain` names a file. The paper does not state how it scales its matrices,
so the errors here are the paper's relative to the norm: the first is 11.5 / |A|.

Costs are in products with A, by the paper's formula. Fiedler's solves are far looser than the
paper's, since it ends each stage with a Rayleigh-Ritz step on the level's own matrices.
"""

import argparse
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import eigsh
from scipy.spatial import KDTree

import fiedler

PAIRS = 500
CONDITION = 20
FIRST_ERROR = 11.5  # times the norm
CYCLE_PRODUCTS = 6  # about what a V-cycle costs
THRESHOLDS = ((5, 2), (3, 1))


class Experiment(NamedTuple):
    table: int
    data: str
    levels: int
    eta: float  # the ratio of one level's error to the next
    totals: tuple[tuple[int, float], ...]  # Table 3: iterations and cost, for each of THRESHOLDS
    rows: str  # the paper's: alpha, stage, level, and then the COLUMNS


COLUMNS = ("in", "out", "iter", "CG(B)", "mean", "PCG(A)", "mean", "most", "mean(M)", "cost")
EXPERIMENTS = (
    Experiment(
        4,
        "brain",
        4,
        0.2,
        ((12, 4.37e5), (15, 4.13e5)),
        """
        5 refinement 3    7    4  4    7 24.43    28 10.97   - 6.10 5.66e+01
        5 extension  3    4   41  -    -     -   175 16.93  43 5.39 4.37e+02
        5 refinement 2   41   17  4   41 25.90   164 16.26   - 6.12 4.50e+03
        5 extension  2   17  207  -    -     -   500 32.27  75 5.47 2.27e+04
        5 refinement 1  207   84  4  207 23.44   828 19.17   - 4.64 1.02e+05
        5 extension  1   84  500  -    -     -  1248 44.23  82 4.45 3.07e+05
        3 refinement 3   15    6  5   15 24.54    75  7.74   - 6.07 1.08e+02
        3 extension  3    6   78  -    -     -   225 14.12  37 5.41 4.70e+02
        3 refinement 2   78   28  5   78 25.85   390 11.17   - 6.01 7.39e+03
        3 extension  2   28  276  -    -     -   600 27.91  57 5.43 2.34e+04
        3 refinement 1  276  140  5  276 23.43  1380 14.28   - 4.67 1.29e+05
        3 extension  1  140  500  -    -     -  1080 42.09  63 4.46 2.53e+05
        """,
    ),
    Experiment(
        5,
        "Swiss roll",
        3,
        0.1,
        ((13, 7.56e5), (16, 7.17e5)),
        """
        5 refinement 2   21   12  7   21 52.14   147 17.61   - 6.33 3.91e+03
        5 extension  2   12  232  -    -     -   650 28.20  94 7.25 2.67e+04
        5 refinement 1  232  100  6  232 47.23  1392 16.08   - 5.29 1.86e+05
        5 extension  1  100  500  -    -     -  1200 59.44 101 6.10 5.42e+05
        3 refinement 2   35   19  8   35 51.89   280 13.13   - 6.45 5.74e+03
        3 extension  2   19  315  -    -     -   700 25.10  69 7.29 2.57e+04
        3 refinement 1  315  165  8  315 46.85  2520 12.73   - 5.37 2.66e+05
        3 extension  1  165  500  -    -     -  1005 54.91  78 6.11 4.20e+05
        """,
    ),
    Experiment(
        6,
        "Swiss roll",
        4,
        0.2,
        ((19, 7.00e5), (28, 5.86e5)),
        # The paper misprints the first 500 as 50.
        """
        5 refinement 3   18   10  6   18 22.61   108  7.19   - 7.87 3.39e+02
        5 extension  3   10   84  -    -     -   200 18.32  42 8.43 1.53e+03
        5 refinement 2   84   44  8   84 43.45   672 10.42   - 6.49 2.11e+04
        5 extension  2   44  390  -    -     -  1050 29.30  63 7.24 8.47e+04
        5 refinement 1  390  195  5  390 28.85  1950 11.68   - 5.42 1.92e+05
        5 extension  1  195  500  -    -     -   915 57.47  71 6.10 4.00e+05
        3 refinement 3   31   16  7   31 22.45   217  6.09   - 8.09 5.89e+02
        3 extension  3   16   95  -    -     -   200 16.61  31 8.48 1.39e+03
        3 refinement 2   95   67 12   95 43.44  1140  7.66   - 6.66 2.63e+04
        3 extension  2   67  459  -    -     -  1100 25.66  49 7.27 7.79e+04
        3 refinement 1  459  314  7  459 28.75  3656  8.71   - 5.56 2.65e+05
        3 extension  1  314  500  -    -     -   558 50.61  55 6.12 2.15e+05
        """,
    ),
)


def folded_sphere(n: int) -> NDArray[np.float64]:
    points = np.random.default_rng(0).normal(size=(n, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return np.asarray(points * (1 + 0.15 * np.sin(7 * points).prod(axis=1, keepdims=True)))


class Problem:
    """A = L / lambda_2 + I for a cloud, with its norm and its lowest eigenvalues."""

    def __init__(self, points: NDArray[np.float64], neighbors: int, k: int) -> None:
        # As on the paper's Swiss roll, the width is about the distance to the third neighbour.
        sigma = float(np.median(KDTree(points).query(points, [4])[0]))
        graph = fiedler.knn_graph(points, neighbors, sigma)
        values = fiedler.eigs(graph, max(k, graph.components + 1), "combinatorial").values
        gap = values[graph.components]
        self.values = values[:k] / gap + 1
        self.matrix = (sparse.diags_array(graph.degrees + gap) - graph.weights) / gap
        self.norm = float(eigsh(self.matrix, 1, v0=points[:, 0], tol=1e-3)[0][0])


def main_cost(step: fiedler.CompletionStep, levels: fiedler.Decomposition) -> float:
    level = levels.figures[step.level]
    products = step.detail_iterations + step.solve_iterations + CYCLE_PRODUCTS * step.cycles
    entries = products * level.nonzeros + step.mass_iterations * level.mass_nonzeros
    return entries / levels.figures[0].nonzeros


def cells(step: fiedler.CompletionStep, levels: fiedler.Decomposition) -> list[object]:
    def mean(iterations: int, solves: int) -> str:
        return f"{iterations / solves:.2f}" if solves else "-"

    return [
        *(step.pairs_in, step.pairs_out, step.iterations),
        *(step.detail_solves or "-", mean(step.detail_iterations, step.detail_solves)),
        *(step.solves, mean(step.solve_iterations, step.solves), step.longest_solve),
        *(mean(step.mass_iterations, step.mass_solves), f"{main_cost(step, levels):.2e}"),
    ]


def print_row(label: str, row: "list[object] | list[str] | tuple[str, ...]") -> None:
    print(f"{label:28}" + "".join(f"{cell!s:>9}" for cell in row))


def run(experiment: Experiment, problem: Problem) -> list[str]:
    """Prints one of Tables 4 to 6, and returns its lines of Table 3."""
    errors = FIRST_ERROR / problem.norm / experiment.eta ** np.arange(experiment.levels)
    levels = fiedler.decompose(problem.matrix, errors, CONDITION)
    name = f"{experiment.data}, {experiment.levels} levels"
    print(f"Table {experiment.table}: {name} of {levels.sizes[1:]} rows from {levels.sizes[0]}")
    k = min(len(problem.values), levels.sizes[1])
    lines = []
    for (alpha, beta), paper in zip(THRESHOLDS, experiment.totals, strict=True):
        pairs = levels.eigs(k, 1, alpha=alpha, beta=beta, start=experiment.levels)
        steps = {(step.stage, str(step.level)): step for step in pairs.steps}
        print_row(f"(alpha, beta) = ({alpha}, {beta})", COLUMNS)
        for first, stage, level, *row in map(str.split, experiment.rows.strip().splitlines()):
            if first == str(alpha):
                print_row(f"  {stage:11}level {level}  paper", row)
                step = steps.get((stage, level))
                print_row(f"{'':22}here", cells(step, levels) if step else ["not needed"])
        iterations = sum(step.iterations for step in pairs.steps if step.stage == "refinement")
        cost = sum(main_cost(step, levels) for step in pairs.steps)
        error = np.abs(1 / pairs.values - 1 / problem.values[:k]).max() / errors[0]
        lines.append(
            f"{name:22}{alpha:6}{beta:5}{alpha * CONDITION / experiment.eta:7.0f}"
            f"{(1 + beta) / alpha:7.2f}{paper[0]:7}{iterations:6}{paper[1]:10.2e}{cost:10.2e}"
            f"{error:8.2f}"
        )
    print()
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=0.1, help="of the points and the pairs")
    parser.add_argument("--brain", help="a mesh, or any file of points")
    arguments = parser.parse_args()
    scale = arguments.scale
    if not 0.05 <= scale <= 100:
        parser.error("--scale must be from 0.05 to 100")

    k = round(scale * PAIRS)
    if arguments.brain:
        brain = fiedler.read_points(arguments.brain)
    else:
        brain = folded_sphere(round(scale * 48_463))
        print("A folded sphere stands in for the brain.")
    print(f"{k} pairs here, and {PAIRS} in the paper\n")
    roll = fiedler.generate("swiss-roll", round(scale * 20_000)).points
    problems = {"brain": Problem(brain, 20, k), "Swiss roll": Problem(roll, 10, k)}
    lines = [line for each in EXPERIMENTS for line in run(each, problems[each.data])]
    print(f"{'Table 3':47}{'iterations':>13}{'cost':>20}{'error':>8}")
    print(f"{'':22} alpha beta  kappa  gamma  paper  here     paper      here    here")
    print("\n".join(lines))
    print("The error is the largest of a 1 / lambda, as a part of the first level's bound.")


if __name__ == "__main__":
    main()
