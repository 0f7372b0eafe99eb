"""Eigenpairs that say they converged are right, by every method.

The sizes lie on both sides of the 128 rows up to which `auto` is dense, and k on both sides of a
fifth of the rows, of the block of 8, and of the 24 from which plain Lanczos widens its block.
"""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.spatial.distance import cdist

import fiedler
import stiff_problems as problems
from hunting import hunt

SPARSE_METHODS = ["auto", "auto", "shift-invert", "dense", "lanczos", "chebyshev", "hierarchical"]
SPARSE_METHODS += ["lobpcg", "lobpcg"]
FORMS = ["combinatorial", "normalized", "random-walk"]


def draw_size(random):
    return int(random.choice([12, 60, 128, 129, 200, 330]))


def solve(random, subject, n, methods=SPARSE_METHODS, **given):
    k = min(n, int(random.choice([1, 2, 3, 5, 8, 10, 23, 26, n // 5 + 1])))
    tol = random.choice([1e-1, 1e-3, 1e-5, 1e-8, 1e-8, 1e-11, 1e-14])
    method, seed = str(random.choice(methods)), int(random.integers(1000))
    products = 500 if method == "chebyshev" else 5000
    pairs = fiedler.eigs(
        subject, k, method=method, tol=tol, seed=seed, max_products=products, **given
    )
    assert pairs.converged or pairs.warnings
    return pairs, tol


def check(pairs, tol, exact, mass, floor, most_overlap=1e-9):
    """Beside `tol`, a value may err by 1e-9 of the largest, or by the documented floor."""
    exact = exact[: len(pairs.values)]
    error = np.abs(pairs.values - exact).max()
    allowed = max(max(tol, 1e-9) * np.abs(exact).max(), floor)
    assert error <= allowed, (pairs.method, len(exact), tol, error, allowed, pairs.detail)
    gram = pairs.vectors.T @ (mass @ pairs.vectors)
    lengths = np.sqrt(np.diag(gram))
    overlap = np.abs(gram / np.outer(lengths, lengths) - np.eye(len(gram))).max()
    assert overlap <= most_overlap, (pairs.method, "overlap", overlap)
    return "right"


def floor_of(row_sums):
    positive = row_sums[row_sums > 0]
    return 5.6e-14 * min(positive.max(), 1e3 * positive.min()) if positive.size else 0


def check_graph(pairs, tol, weights, form, floor):
    if not pairs.converged:
        return "flagged"
    degrees = weights.sum(axis=1)
    masses = np.where(degrees > 0, degrees, 1) if form != "combinatorial" else np.ones(len(degrees))
    scale = max(pairs.values[-1], floor, 1e-300)
    exact = problems.lowest_values(-weights, np.diag(masses), scale, np.zeros(len(degrees)))
    inner = masses if form == "random-walk" else np.ones(len(degrees))
    has_faint_nodes = form == "random-walk" and masses.min() < 1e-6 * degrees.mean()
    most_overlap = max(1e-9, tol / 1000 if has_faint_nodes else 0)
    return check(pairs, tol, exact, sparse.diags_array(inner), floor, most_overlap)


def sparse_graph(random):
    weights = problems.draw_weights(random, draw_size(random))
    form = str(random.choice(FORMS))
    pairs, tol = solve(random, fiedler.SparseGraph(weights), len(weights), laplacian=form)
    floor = floor_of(2 * weights.sum(axis=1)) if form == "combinatorial" else 1.2e-13
    return check_graph(pairs, tol, weights, form, floor)


def kernel_graph(random):
    n, form = draw_size(random), str(random.choice(FORMS))
    sites = random.normal(size=(random.choice([3, 20, n]), random.integers(1, 5)))
    points = sites[np.arange(n) % len(sites)]
    points += random.choice([0, 1e-6, 1e-3, 0.1]) * random.normal(size=points.shape)
    sigma = random.choice([0.5, 1, 4])
    graph = fiedler.KernelGraph(points, sigma=sigma, tol=1e-14, method="direct")
    weights = np.exp(-cdist(points, points, "sqeuclidean") / sigma**2) * (1 - np.eye(n))
    methods = ["auto", "lanczos", "chebyshev", "dense", "lobpcg"] * 2
    if form != "combinatorial" and sigma == 4 and len(np.unique(points, axis=0)) == n:
        methods += ["nystrom", "nystrom-gaussian"]
    pairs, tol = solve(random, graph, n, methods, laplacian=form)
    floor = 1.2e-13 * (weights.sum(axis=1).max() if form == "combinatorial" else 1)
    return check_graph(pairs, tol, weights, form, floor)


def narrow_kernel(random):
    """Large enough for a coarse level: curves and sheets, in copies, with clumps and outliers."""
    n, form = int(random.choice([700, 1400])), str(random.choice(FORMS))
    dimensions, copies = random.integers(1, 4), random.choice([1, 1, 2, 4])
    along = random.random(n // copies) ** random.choice([1, 1, 3])
    if random.random() < 0.5:
        along = np.arange(n // copies) / (n // copies)
    length = random.choice([0.3, 0.6]) * len(along)
    across = random.choice([0, 0.3, 1.5]) * random.normal(size=(len(along), dimensions))
    shape = np.c_[np.cos(2 * np.pi * along), np.sin(2 * np.pi * along), along][:, ::-1]
    shape = length / 6 * shape[:, -dimensions:] if dimensions > 1 else length * shape[:, :1]
    step = np.ptp(shape[:, 0] + across[:, 0]) + random.choice([1, 3, 6, 50])
    points = np.vstack([shape + across + j * step * np.eye(dimensions)[0] for j in range(copies)])
    points[: random.choice([0, 0, 5])] += 3
    points = np.vstack([points, points[: random.choice([0, 0, 200])]])
    graph = fiedler.KernelGraph(points, sigma=1.0, tol=1e-14, method="direct")
    weights = np.exp(-cdist(points, points, "sqeuclidean")) * (1 - np.eye(len(points)))
    pairs, tol = solve(random, graph, 60, ["auto", "lobpcg"], laplacian=form)
    if not pairs.converged:
        return "flagged"
    degrees = weights.sum(axis=1)
    masses = np.where(degrees > 0, degrees, 1) if form != "combinatorial" else np.ones(len(points))
    roots = np.sqrt(masses)
    matrix = (np.diag(degrees) - weights) / roots[:, None] / roots
    # LAPACK's own values can err by more than the floor, and Rayleigh quotients do not.
    vectors = linalg.eigh(matrix, subset_by_index=(0, len(pairs.values) - 1))[1]
    exact = np.sort(np.sum(vectors * (matrix @ vectors), axis=0))
    inner = masses if form == "random-walk" else np.ones(len(points))
    floor = 1.2e-13 * (degrees.max() if form == "combinatorial" else 1)
    return check(pairs, tol, exact, sparse.diags_array(inner), floor)


def network(random):
    """Copies of a network with hubs, whose lowest values crowd together, and repeat."""
    n, copies = int(random.choice([150, 400])), int(random.choice([1, 2, 3]))
    ends = (n * random.random((2, random.choice([2, 5]) * n)) ** [[1], [3]]).astype(int)
    values = 10 ** random.uniform(0, random.choice([0, 0, 2, 6]), ends.shape[1])
    arcs = sparse.coo_array((values, tuple(ends)), (n, n)).toarray()
    weights = np.kron(np.eye(copies), np.triu(arcs + arcs.T, 1))
    weights[0, n::n] = random.choice([0, 1e-6, 1])
    weights, form = weights + weights.T, str(random.choice(FORMS))
    graph = fiedler.SparseGraph(weights)
    pairs, tol = solve(random, graph, 100, ["auto", "lobpcg", "lobpcg"], laplacian=form)
    floor = floor_of(2 * weights.sum(axis=1)) if form == "combinatorial" else 1.2e-13
    return check_graph(pairs, tol, weights, form, floor)


def mesh_with_leaves(random):
    """Large enough for a nested start, whose coarse levels lack the vectors of weak leaves."""
    sides = [[1200], [36, 36], [11, 11, 11], [300, 4]][random.integers(4)]
    upper = sparse.eye_array(sides[0], k=1)
    for n in sides[1:]:
        upper = sparse.kronsum(upper, sparse.eye_array(n, k=1))
    upper = sparse.csr_array(upper)
    upper.data *= 10 ** random.uniform(0, random.choice([0, 0, 1, 3]), upper.nnz)
    n, leaves = upper.shape[0], int(random.choice([0, 1, 3, 12]))
    weights = np.pad(upper.toarray(), (0, leaves))
    weak = 10 ** random.uniform(-5, -1, random.choice([1, leaves])) * random.choice([0, 1, 1, 1])
    weights[random.integers(n, size=leaves), n + np.arange(leaves)] = weak
    weights, form = weights + weights.T, str(random.choice(FORMS, p=[0.7, 0.2, 0.1]))
    pairs, tol = solve(random, fiedler.SparseGraph(weights), 200, ["lobpcg"], laplacian=form)
    floor = floor_of(2 * weights.sum(axis=1)) if form == "combinatorial" else 1.2e-13
    return check_graph(pairs, tol, weights, form, floor)


def mesh_with_stiff_parts(random):
    """Small stiff parts with one low value each hang on a grid, which is held at its border."""
    side = int(random.choice([30, 40]))
    line = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side))
    parts, power = [], random.integers(2)
    for size in random.choice([2, 3, 8], random.choice([1, 3])):
        springs = np.diff(np.eye(size), axis=0) * random.choice([1, -1, 2], size) ** power
        parts.append(10.0 ** random.integers(2, 6) * springs.T @ springs)
        parts[-1] += random.choice([1 / 512, 1 / 32]) * np.eye(size)
    matrix = sparse.block_diag([sparse.kronsum(line, line), *parts]).tolil()
    matrix[side + 3, -1] = matrix[-1, side + 3] = -random.choice([0, 1e-9, 1e-4])
    pairs, tol = solve(random, matrix.tocsr(), 200, ["lobpcg", "lobpcg", "hierarchical"])
    if not pairs.converged:
        return "flagged"
    exact = linalg.eigvalsh(matrix.toarray())
    return check(pairs, tol, exact, sparse.eye_array(len(exact)), 1e-14 * exact[-1])


def finite_elements(random):
    n, smallest = draw_size(random), random.choice([1e-2, 1e-5, 1e-8])
    if random.random() < 0.5:
        matrix, mass = problems.refined_corner(n // 6, smallest)
    elif random.random() < 0.5:
        matrix, mass = problems.string(np.r_[0, np.geomspace(smallest, 1, n - 1)])
    else:
        matrix, mass = problems.string(np.sort(np.r_[np.linspace(0, 1, n - 1), 1 - smallest / 3]))
    n = matrix.shape[0]
    if random.random() < 0.6:
        mass = problems.lumped(mass)
        if n > 12 and random.random() < 0.3:
            mass = mass * np.where(np.arange(n) % 2, random.choice([0, 1e-12]), 1)
    penalty = random.choice([0, 1, 1e12, 1e30])
    matrix = sparse.csr_array(matrix + sparse.diags_array(penalty * (np.arange(n) >= n - 2)))
    unit = 2.0 ** random.choice([0, 0, -200, 100])
    pairs, tol = solve(random, matrix * unit, n, mass=mass)
    if not pairs.converged:
        return "flagged"
    matrix, mass = (matrix + matrix.T).toarray() * (unit / 2), mass.toarray()
    roots = np.sqrt(np.divide(1, np.diag(mass), out=np.zeros(n), where=np.diag(mass) > 0))
    exact = problems.lowest_values(matrix, mass, max(pairs.values[-1], 1e-3 * unit))
    floor = floor_of(roots * (np.abs(matrix) @ roots))
    return check(
        pairs,
        tol,
        exact,
        mass,
        floor if np.abs(exact[: len(pairs.values)]).max() < 1e-3 * unit else 0,
    )


def beam(random):
    count = draw_size(random)
    matrix, mass = problems.beam(count, random.choice([0, 1e-12, 1e-6]))
    pairs, tol = solve(random, matrix, count, mass=mass)
    if not pairs.converged:
        return "flagged"
    error = max(tol, 1e-9) * pairs.values[-1]
    for j in {0, len(pairs.values) - 1}:
        low, high = (
            problems.count_below(matrix, mass, pairs.values[j] + e) for e in (-error, error)
        )
        assert low <= j < high, (pairs.method, j, tol, pairs.detail)
    return "right"


def near_copies(random):
    """A known spectrum of any sign, with clusters, under random rotations of pairs of rows."""
    n = draw_size(random)
    sizes = random.choice([1, 1, 2, 3, 9, 30], n)
    values = np.repeat(np.cumsum(random.choice([1e-3, 0.05, 1], n)), sizes)[:n]
    values += random.choice([0, 1e-10, 1e-6, 1e-3]) * random.random(n) + random.choice(
        [0, 1, -2, 1e3]
    )
    matrix = np.diag(random.permutation(values))
    for _ in range(random.choice([0, 2])):
        turn = linalg.block_diag(*[[[0.6, 0.8], [-0.8, 0.6]]] * (n // 2), *[1] * (n % 2))
        turn = turn[random.permutation(n)]
        matrix = turn @ matrix @ turn.T
    pairs, tol = solve(random, sparse.csr_array(matrix), n)
    if not pairs.converged:
        return "flagged"
    return check(pairs, tol, np.sort(values), sparse.eye_array(n), 5.6e-14 * np.abs(values).max())


def lattice(random):
    """Large enough for slices and for coarse levels, with the many copies of a torus."""
    sides = [[3000], [45, 45], [60, 35], [12, 12, 12]][random.integers(4)]
    weights, values = sparse.csr_array((1, 1)), np.zeros(1)
    for n in sides:
        weight = random.choice([1, 1, 2.0**-20])
        ring = sparse.diags_array(
            [weight] * 4, offsets=[1 - n, -1, 1, n - 1], shape=(n, n), dtype=float
        )
        weights = sparse.kronsum(weights, ring)
        values = np.add.outer(values, 4 * weight * np.sin(np.pi * np.arange(n) / n) ** 2).ravel()
    graph, methods = (
        fiedler.SparseGraph(weights),
        ["auto", "shift-invert", "hierarchical", "lobpcg"],
    )
    pairs, tol = solve(
        random, graph, random.choice([500, 1200]), methods, laplacian="combinatorial"
    )
    if not pairs.converged:
        return "flagged"
    return check(
        pairs, tol, np.sort(values), sparse.eye_array(graph.n), floor_of(2 * graph.degrees)
    )


def eigenpairs(random):
    kinds = [sparse_graph, kernel_graph, finite_elements, beam, near_copies, lattice]
    kinds += [narrow_kernel, network, mesh_with_leaves, mesh_with_stiff_parts]
    shares = [0.26, 0.11, 0.23, 0.05, 0.15, 0.03, 0.04, 0.05, 0.04, 0.04]
    return kinds[random.choice(len(kinds), p=shares)](random)


def test_no_wrong_eigenpairs_are_marked_as_converged():
    hunt(eigenpairs, draws=100, most_flagged=0.05)


@pytest.mark.filterwarnings("ignore::fiedler.FiedlerWarning")
def test_a_filter_does_not_return_the_top_of_the_spectrum():
    assert eigenpairs(np.random.default_rng(203187)) == "right"


def test_a_small_row_may_carry_the_rounding_of_a_large_one():
    assert eigenpairs(np.random.default_rng(102584)) == "right"


@pytest.mark.filterwarnings("ignore::fiedler.FiedlerWarning")
def test_lobpcg_skips_no_value_at_rounding_level():
    assert eigenpairs(np.random.default_rng(103084)) == "right"
