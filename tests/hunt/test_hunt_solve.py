"""`solve` on stiff graphs, against residuals in long double and elimination with 100 digits.

The draws lie on both sides of these thresholds:

- 8 and 16 columns (`Panel::widest`, `batch_columns`);
- a diagonal that varies by 2 (`even_diagonal`) and by 1e10 (`faintest_row`);
- 40 iterations (`first_length`, of GMRES), the 8 before a preconditioner may give way
  (`telling_iterations`), and 100 with a factor (`iterations_with_factor`);
- row sums at rounding level, and beyond 2^-11 of the diagonal (`balanced_row`);
- a residual of 1e-3 (`refinable_residual`), and a `max_iterations` that rules out elimination;
- 2,048 and 4,096 nodes (`chunk`, `longest_run`), and 256 points in a kernel graph
  (`always_direct`).

tests/python/test_solves.py covers 2,000 points (`largest_stored_kernel`).
"""

import decimal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

import fiedler
from drawn_clouds import EPSILON, KERNELS, decades, draw_cloud, kernel_matrix, pick, rounding_limit
from hunting import hunt

norm = np.linalg.norm


def draw_edges(random, n):
    nodes = np.arange(1, n)
    shape = pick(random, ["path", "tree", "strip", "hubs", "network"][: 5 if n < 150 else 3])
    if shape == "path":
        return nodes, nodes - 1
    if shape == "tree":
        return nodes, np.maximum(nodes - random.integers(1, 6, n - 1), 0)
    if shape == "strip":
        width = min(random.integers(2, 9), n)
        return np.r_[nodes, nodes[width - 1 :]], np.r_[nodes - 1, nodes[width - 1 :] - width]
    if shape == "hubs":
        return np.r_[nodes, nodes], np.r_[nodes - 1, random.integers(min(3, n), size=n - 1)]
    return random.integers(n, size=(2, 2 * n))


def draw_weights(random, directed):
    low, high = pick(random, [(2, 12), (12, 150), (150, 400), (2000, 4500)], [20, 65, 14, 1])
    n = random.integers(low, high)
    if directed:
        n = min(n, 150)
    heads, tails = draw_edges(random, n)
    count, span = len(heads), random.uniform(0, 16)
    few = random.random(count) < 3 / count
    weights = pick(
        random,
        [
            np.ones(count),
            decades(random, -span, 0, count),
            10 ** (-span * heads / n),  # a graded mesh
            np.where(few, 10**span, random.uniform(1, 2, count)),  # near copies
            np.where(few, 10**-span, random.uniform(1, 2, count)),  # nearly separate parts
            np.where(few, 0, decades(random, -span, 0, count)),  # separate parts
        ],
    )
    weights = weights * (heads != tails) * pick(random, [1, decades(random, -8, 8)])
    matrix = sparse.csr_array((weights, (heads, tails)), shape=(n, n))
    back = matrix.T.copy()
    if directed:
        back.data *= decades(random, -2, 2, back.nnz) * (random.random(back.nnz) < 0.8)
    return sparse.csr_array(matrix + back)


def draw_graph(random):
    """A graph, its weights, and its family."""
    family = pick(random, ["sparse", "directed", "neighbors", "kernel"], [10, 3, 2, 5])
    if family in ("sparse", "directed"):
        graph = fiedler.SparseGraph(draw_weights(random, family == "directed"), family != "sparse")
        return graph, graph.weights, family
    n = random.integers(257, 330) if random.random() < 0.06 else random.integers(6, 45)
    points = draw_cloud(random, n, random.integers(1, 3), 12)
    if family == "neighbors":
        graph = fiedler.knn_graph(points, 4, sigma=1.0)
        return graph, graph.weights, "sparse"
    kernel = pick(random, KERNELS, [8, 1, 1, 1, 1, 1])
    graph = fiedler.KernelGraph(points, kernel, 1.0, 1e-13)
    weights = kernel_matrix(points, points, kernel, 1.0)
    weights[weights < 3e-308] = 0
    np.fill_diagonal(weights, 0)
    return graph, sparse.csr_array(weights), family


class System:
    """(A x)_i = shift x_i + scale / left_i * sum_j w_ij (y_i - y_j), with y = x / right."""

    def __init__(self, weights, kind, shift, scale, number=np.longdouble):
        self.convert = np.vectorize(number, [object if number is decimal.Decimal else number])
        self.weights, self.shift, self.scale = weights, self.convert(shift)[()], number(scale)
        arcs = weights.tocoo()
        self.heads, self.tails, self.values = arcs.row, arcs.col, self.convert(arcs.data)
        self.degrees = self.row_sums(self.values)
        ones = 1 + 0 * self.degrees
        degrees = np.where(self.degrees > 0, self.degrees, ones)
        self.left, self.right = {
            "combinatorial": (ones, ones),
            "normalized": (np.sqrt(degrees), np.sqrt(degrees)),
            "random-walk": (degrees, ones),
        }[kind]
        self.kept = (self.degrees[self.tails] > 0) | (kind != "normalized")  # not arcs to sinks
        self.diagonal = abs(self.shift) + abs(self.scale) * self.degrees / self.left / self.right
        self.parts = connected_components(weights, directed=False)[1]

    def row_sums(self, terms):
        sums = self.convert(np.zeros(self.weights.shape[0]))
        np.add.at(sums, self.heads, terms)
        return sums

    def times(self, x):
        y = x / self.right
        flows = self.row_sums(self.values * (y[self.heads] - self.kept * y[self.tails]))
        return self.shift * x + self.scale * flows / self.left

    def magnitudes(self, x):
        """|A| |x|."""
        y = abs(x) / self.right
        terms = self.row_sums(abs(self.values) * y[self.tails]) / self.left
        return self.diagonal * abs(x) + abs(self.scale) * terms

    def without_null_part(self, x):
        sums, volumes = 0 * self.left, 0 * self.left
        np.add.at(sums, self.parts, self.left * x)
        np.add.at(volumes, self.parts, self.left * self.right)
        return x - self.right * sums[self.parts] / volumes[self.parts]

    def in_range(self, x):
        """Without the null part of each component that has no shift."""
        shifted = np.bincount(self.parts, np.broadcast_to(self.shift != 0, x.shape)) > 0
        return np.where(shifted[self.parts], x, self.without_null_part(x))

    def solve(self, b):
        """Each pivot is a sum of the weights that remain (Grassmann, Taksar and Heyman)."""
        b = self.convert(b)
        side = self.in_range(b) * self.left / self.scale
        ground = self.shift / self.scale * self.left * self.right
        ground += self.row_sums(self.values * ~self.kept)
        links = [{} for _ in b]
        for i, j, weight in zip(self.heads, self.tails, self.values * self.kept, strict=True):
            links[i][j] = weight
            links[j].setdefault(i, 0)
        order = reverse_cuthill_mckee(sparse.csr_array(self.weights + self.weights.T), True)
        pivots = 0 * ground
        for k in order:
            pivots[k] = ground[k] + sum(links[k].values())
            for i in links[k]:
                share = links[i].pop(k) / pivots[k]
                ground[i] += share * ground[k]
                side[i] += share * side[k]
                for j, weight in links[k].items():
                    if j != i:
                        links[i][j] = links[i].get(j, 0) + share * weight
        y = 0 * ground
        for k in order[::-1]:
            if pivots[k]:
                y[k] = (side[k] + sum(w * y[j] for j, w in links[k].items())) / pivots[k]
        x = y * self.right
        return self.in_range(x).astype(np.longdouble)


def exact_solution(weights, kind, shift, scale, b):
    with decimal.localcontext(prec=100):
        return System(weights, kind, shift, scale, decimal.Decimal).solve(b)


def draw_side(random, system, family):
    n = len(system.left)
    noise = random.normal(size=n)
    spike = np.arange(n) == random.integers(n)
    b = pick(random, [noise, spike, np.cumsum(noise), noise * decades(random, -16, 0, n)])
    if random.random() < 0.3:
        b = system.times(b)
    elif family != "directed":
        b = system.in_range(system.in_range(b))
    return b.astype(float)


def draw_preconditioner(random, family):
    others = ["multigrid", "approximate-cholesky", "cholesky"] if family == "sparse" else []
    return pick(random, ["auto", "diagonal", *others] + ["two-level"] * 3 * (family == "kernel"))


def solve_with(random, subject, b, shift, scale, kind, tol, **options):
    """By `solve` or a `Solver`. None if the preconditioner is refused."""
    try:
        if random.random() < 0.7:
            return fiedler.solve(subject, b, shift, scale, kind, tol, **options)
        return fiedler.Solver(subject, shift, scale, kind, tol, **options).solve(b)
    except ValueError as error:
        if "preconditioner is" not in str(error):
            raise
        return None


def solve_case(random, varied=False):
    """If `varied`, with any preconditioner, and often a shift for each node."""
    graph, weights, family = draw_graph(random)
    if weights.nnz == 0:
        weights = sparse.csr_array(([0.0], ([0], [0])), shape=weights.shape)
    kind = pick(random, ["combinatorial", "normalized", "random-walk"], [2, 1, 1])
    typical = np.median(graph.degrees) if kind == "combinatorial" else 1
    smallest = -4 if family == "kernel" and graph.n > 100 else -16
    shift = (typical or 1) * pick(
        random,
        [decades(random, smallest, 1), 0, -decades(random, -4, 0.3)],
        [6, 0 if family == "directed" else 3, 1],
    )
    scale = pick(random, [1, decades(random, -6, 6), -1])
    shift *= scale
    definite = shift * scale >= 0
    if varied and random.random() < 0.7:
        spread = decades(random, -pick(random, [1, 12]), 0, graph.n)
        kept = random.random(graph.n) < pick(random, [1, 3 / graph.n])
        shift = shift * spread * (kept | (family == "directed"))
    methods = ["auto", "gmres"]
    if family != "directed" and kind != "random-walk":
        methods += ["auto", "minres"] + ["cg"] * int(definite)
    tol = pick(random, [1e-8, decades(random, -14, -1)])
    system = System(weights, kind, shift, scale)
    columns = pick(random, [1, 2, 9, 17], [30, 6, 1, 1]) if graph.n < 100 else 1
    b = np.column_stack([draw_side(random, system, family) for _ in range(columns)])
    method, most = pick(random, methods), pick(random, [10_000, 30], [50, 1])

    options = {"method": method, "max_iterations": most}
    if varied:
        options["preconditioner"] = draw_preconditioner(random, family)
        found = solve_with(random, graph, b, shift, scale, kind, tol, **options)
        options["preconditioner"] = "auto"
    if not varied or found is None:
        found = fiedler.solve(graph, b, shift, scale, kind, tol, **options)
    if not found.converged:
        assert found.warnings
        return "flagged"
    what = f"{family}, {kind}, {found.method}, {found.preconditioner}, n = {graph.n}"
    what += f", shift {np.max(shift):.1e}, tol {tol:.1e}"
    for side, x in zip(b.T, found.x.T.astype(np.longdouble), strict=True):
        residual = side - system.times(x)
        null_part = 0 if family == "directed" else abs(x - system.without_null_part(x))
        if family == "kernel":
            rounding = 1000 * EPSILON * system.magnitudes(abs(x) + null_part)
            rounding += 4 * EPSILON * norm(system.magnitudes(x)) / np.sqrt(graph.n)
        else:  # the null part is added in long double
            rounding = 2 * EPSILON * system.magnitudes(abs(x) + null_part / 100)
        beyond = np.maximum(abs(residual) - rounding, 0)
        assert norm(beyond) <= tol * norm(side), f"backward error: {what}"
        if family != "kernel" and np.all(shift != 0):
            scaled = norm(beyond / system.diagonal) / (100 * tol)
            assert scaled <= norm(x) + norm(side / system.diagonal), f"scaled rows: {what}"
        allowed = rounding_limit(tol) if family == "kernel" else tol
        if norm(residual) > allowed * norm(side):
            exact = exact_solution(weights, kind, shift, scale, side)
            error = norm(x - exact)
            if error > 30 * allowed * norm(exact):  # only as far as A^-1 magnifies `allowed`
                probe = exact_solution(weights, kind, shift, scale, random.normal(size=graph.n))
                image = exact_solution(weights, kind, shift, scale, probe.astype(float))
                gain = max(norm(probe) / np.sqrt(graph.n), norm(image) / norm(probe))
                assert error <= 30 * allowed * gain * norm(side), f"error of x: {what}"
    return "right"


def varied_case(random):
    return solve_case(random, varied=True)


def draw_matrix(random):
    """It has no negative eigenvalue, but for rounding. Its form comes with it."""
    weights = draw_weights(random, False)
    n = weights.shape[0]
    degrees = weights.sum(axis=1)
    form = pick(random, ["laplacian", "grounded", "signed", "scaled", "normalized", "squared"])
    grounds = degrees * decades(random, -12, 0, n) * (random.random(n) < pick(random, [1, 3 / n]))
    matrix = sparse.diags_array(degrees) - weights
    if form == "signed":
        upper = sparse.triu(weights, format="csr")
        upper.data *= random.choice([-1, 1], upper.nnz)
        matrix = sparse.diags_array(degrees) - upper - upper.T
    if form == "squared":
        matrix = matrix @ matrix + sparse.diags_array(grounds**2)
    elif form not in ("laplacian", "normalized"):
        matrix = matrix + sparse.diags_array(grounds)
    if form in ("scaled", "normalized"):
        roots = np.sqrt(np.where(degrees > 0, degrees, 1))
        scaling = sparse.diags_array(decades(random, -5, 5, n) if form == "scaled" else 1 / roots)
        matrix = scaling @ matrix @ scaling
    return sparse.csr_array(matrix / 2 + matrix.T / 2), form


def matrix_case(random):
    matrix, form = draw_matrix(random)
    n = matrix.shape[0]
    shift = pick(random, [0, matrix.diagonal().max() * decades(random, -10, 0)], [3, 1])
    wide = sparse.csr_array(matrix, dtype=np.longdouble) + shift * sparse.eye_array(n)
    b = random.normal(size=(n, pick(random, [1, 3, 9], [10, 2, 1])))
    consistent = random.random() < 0.8
    if consistent:
        b = (wide @ b).astype(float)
    tol = pick(random, [1e-8, decades(random, -12, -2)])
    options = {"method": pick(random, ["auto", "minres", "gmres"], [4, 1, 1])}
    preconditioner = draw_preconditioner(random, "sparse")
    arguments = (matrix, b, shift, 1.0, "normalized", tol)
    found = solve_with(random, *arguments, preconditioner=preconditioner, **options)
    found = found or fiedler.solve(*arguments, **options)
    if not found.converged:
        assert found.warnings
        return "flagged" if consistent else "right"
    what = f"{form}, {found.method}, {found.preconditioner}, n = {n}, tol {tol:.1e}"
    x = found.x.astype(np.longdouble)
    residuals = abs(b - wide @ x)
    # A row sum at rounding level counts as 0, which changes the diagonal by as much.
    roundings = 4 + np.diff(matrix.indptr)[:, np.newaxis] / 2
    beyond = np.maximum(residuals - roundings * EPSILON * (abs(wide) @ abs(x)), 0)
    assert np.all(norm(beyond, axis=0) <= tol * norm(b, axis=0)), f"backward error: {what}"
    if form not in ("laplacian", "grounded"):  # these two have the promise of a graph
        worst = max(norm(residuals, axis=0) / np.maximum(norm(b, axis=0), 1e-300))
        dominant = np.all(wide.sum(axis=1) >= -100 * EPSILON * matrix.diagonal())
        dominant &= sparse.triu(matrix, 1).max() <= 0
        assert dominant or worst <= 10 * rounding_limit(tol), f"residual {worst:.1e}: {what}"
    return "right"


def copies_case(random):
    """The shift is close to minus the eigenvalue of the vectors that differ between copies."""
    sites = draw_cloud(random, random.integers(1, 30), random.integers(1, 3), 4)
    counts = random.integers(1, 4, len(sites))
    counts[0] = random.integers(2, 40)
    points = np.repeat(sites, counts, axis=0)
    weights = kernel_matrix(points, points, "gaussian", 1.0) - np.eye(len(points))
    kind = pick(random, ["combinatorial", "normalized", "random-walk"])
    degree = weights[0].sum()
    value = (degree + 1) / (1 if kind == "combinatorial" else degree)
    shift = -value * (1 + pick(random, [-1, 1]) * decades(random, -15, -3))
    b = np.repeat(random.normal(size=len(sites)), counts)
    b += pick(random, [0, decades(random, -16, 0)]) * random.normal(size=len(b))
    tol = decades(random, -12, -2)

    graph = fiedler.KernelGraph(points, sigma=1.0, tol=1e-14)
    found = fiedler.solve(graph, b, shift, 1.0, kind, tol)
    if not found.converged:
        return "flagged"
    residual = norm(b - System(sparse.csr_array(weights), kind, shift, 1).times(found.x))
    assert residual <= rounding_limit(tol) * norm(b), f"{kind}: {residual:.1e}, tol {tol:.1e}"
    return "right"


def test_no_wrong_solution_on_repeated_points_is_marked_as_converged():
    hunt(copies_case, 100, most_flagged=0.3)


def test_no_wrong_solution_is_marked_as_converged():
    hunt(solve_case, 150, most_flagged=0.1)


def test_no_wrong_solution_with_a_shift_for_each_node_is_marked_as_converged():
    hunt(varied_case, 100, most_flagged=0.15)


def test_no_wrong_solution_with_a_matrix_is_marked_as_converged():
    hunt(matrix_case, 100, most_flagged=0.1)
