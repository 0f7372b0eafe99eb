"""Pencils whose small eigenvalues lie below the rounding of their large ones."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.optimize import brentq
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import eigsh

import fiedler
import stiff_problems as problems
from dense_reference import normal
from fiedler.estimators import SpectralClustering

METHODS = ["auto", "shift-invert", "dense", "lanczos", "chebyshev", "hierarchical"]


def path(n):
    return sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(n, n))


def grid(side):
    return sparse.csr_array(sparse.kronsum(path(side), path(side)))


def check_orthonormal(pairs, mass):
    assert_allclose(pairs.vectors.T @ (mass @ pairs.vectors), np.eye(len(pairs.values)), atol=1e-13)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lumped", [True, False])
def test_a_graded_string_has_the_tones_of_an_even_one(method, lumped):
    nodes = np.r_[0, np.geomspace(1e-7, 0.05, 200), np.linspace(0.05, 1, 200)[1:]]
    matrix, mass = problems.string(nodes)
    matrix, mass = matrix[:-1, :-1], (problems.lumped(mass) if lumped else mass)[:-1, :-1]
    pairs = fiedler.eigs(matrix, 3, mass=mass, method=method)
    assert_allclose(pairs.values, (np.pi * np.array([0.5, 1.5, 2.5])) ** 2, rtol=2e-4)
    exact = problems.lowest_values(matrix.toarray(), mass.toarray(), 60)
    assert_allclose(pairs.values, exact[:3], rtol=1e-10)
    check_orthonormal(pairs, mass)


@pytest.mark.parametrize("k", [1, 2, 12])
def test_a_free_membrane_may_be_refined_at_a_corner(k):
    matrix, mass = problems.refined_corner(60, 1e-9)
    exact = problems.lowest_values(matrix.toarray(), mass.toarray(), 10)
    assert_allclose(fiedler.eigs(matrix, k, mass=mass).values, exact[:k], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("penalty", [1e16, 1e30, 1e300])
@pytest.mark.parametrize("side", [8, 40])
def test_a_penalty_acts_as_a_support(penalty, side):
    weights = grid(side)
    held = weights.sum(axis=1) < 4
    pairs = fiedler.eigs(laplacian(weights) + sparse.diags_array(penalty * held), 6)
    sides = 2 - 2 * np.cos(np.pi * np.arange(1, side - 1) / (side - 1))
    assert_allclose(pairs.values, np.sort(np.add.outer(sides, sides), axis=None)[:6], rtol=1e-12)
    assert np.abs(pairs.vectors[held]).max() <= 1 / penalty
    assert pairs.residuals.max() <= 1e-8 * pairs.values[-1]


@pytest.mark.parametrize("rotation_mass", [1e-12, 0])
@pytest.mark.parametrize("count", [10, 100])
def test_light_rotations_are_condensed_out(rotation_mass, count):
    matrix, mass = problems.beam(count, rotation_mass)
    flexibility = linalg.inv(matrix.toarray())[::2, ::2]
    exact = np.sort(1 / linalg.eigvals(flexibility * mass.diagonal()[::2]).real)
    pairs = fiedler.eigs(matrix, 4, mass=mass)
    assert_allclose(pairs.values, exact[:4], rtol=1e-6)
    check_orthonormal(pairs, mass)


def test_a_fine_beam_has_the_values_of_its_entries():
    matrix, mass = problems.beam(3000, 0)
    for j, value in enumerate(fiedler.eigs(matrix, 2, mass=mass).values):
        assert [problems.count_below(matrix, mass, value * f) for f in (1 - 1e-9, 1 + 1e-9)] == [
            j,
            j + 1,
        ]


def test_all_pairs_of_a_stiff_pencil_begin_with_the_right_ones():
    matrix, mass = problems.beam(30, 1e-14)
    pairs = fiedler.eigs(matrix, 60, mass=mass)
    for j in (0, 1, 29, 30, 59):
        counts = [problems.count_below(matrix, mass, pairs.values[j] * f) for f in (0.9999, 1.0001)]
        assert counts[0] <= j < counts[1]
    check_orthonormal(pairs, mass)


def test_a_stiff_pencil_may_have_negative_values():
    radii = np.r_[0, np.geomspace(1e-8, 0.1, 200), np.linspace(0.1, 60, 3000)[1:]]
    matrix, mass = problems.string(radii)
    masses = mass.sum(axis=1)[1:]
    hydrogen = matrix[1:, 1:] - sparse.diags_array(2 * masses / radii[1:])
    assert_allclose(fiedler.eigs(hydrogen, 3, mass=masses).values, [-1, -1 / 4, -1 / 9], rtol=2e-3)


def test_a_full_mass_may_be_singular():
    matrix = laplacian(path(300)) + sparse.eye_array(300)
    mass = sparse.block_diag([np.ones((2, 2))] * 150)
    exact = 1 / linalg.eigvalsh(mass.toarray(), matrix.toarray())[::-1]
    assert_allclose(fiedler.eigs(matrix, 5, mass=mass).values, exact[:5], rtol=1e-9)
    with pytest.raises(ValueError, match="only 150 finite eigenvalues"):
        fiedler.eigs(matrix, 151, mass=mass)


@pytest.mark.parametrize(
    ("diagonal", "k", "message"),
    [([1, 1, 1], 3, "only 2 rows have a mass"), ([1, 1, 0], 1, r"entry \(2, 2\).*one of them")],
)
def test_a_pencil_without_enough_finite_values_is_refused(diagonal, k, message):
    with pytest.raises(ValueError, match=message):
        fiedler.eigs(np.diag(diagonal), k, mass=[1, 1, 0])


def test_the_result_says_that_zeros_in_the_mass_took_a_factor():
    matrix, mass = problems.beam(10, 0)
    assert fiedler.eigs(matrix, 2, mass=mass, method="lanczos").method == "shift-invert"


@pytest.mark.parametrize("method", METHODS)
def test_vectors_are_orthogonal_in_a_full_mass_at_a_loose_tolerance(method):
    matrix, mass = problems.string(np.linspace(0, 1, 500) ** 1.3)
    scales = sparse.diags_array(10 ** (2 * normal(500)))
    matrix, mass = scales @ matrix @ scales, scales @ mass @ scales
    pairs = fiedler.eigs(matrix, 10, mass=mass, tol=1e-5, method=method)
    assert_allclose(pairs.vectors.T @ (mass @ pairs.vectors), np.eye(10), atol=1e-10)


@pytest.mark.parametrize("form", ["combinatorial", "normalized", "random-walk"])
def test_weights_may_span_sixteen_powers_of_ten(form):
    upper = sparse.triu(grid(18)).toarray()
    upper *= 10 ** np.random.default_rng(0).choice([0.0, 16.0], upper.shape, p=[0.7, 0.3])
    weights = upper + upper.T
    masses = np.ones(324) if form == "combinatorial" else weights.sum(axis=1)
    pairs = fiedler.eigs(fiedler.SparseGraph(weights), 6, form)
    exact = problems.lowest_values(-weights, np.diag(masses), pairs.values[-1], np.zeros(324))
    assert_allclose(pairs.values[1:], exact[1:6], rtol=1e-9)


@pytest.mark.parametrize("tie", [1e9, 1e12, 1e15])
@pytest.mark.parametrize("n", [200, 1000])
def test_penalties_may_tie_every_unknown_to_another(tie, n):
    weights = sparse.kronsum(tie * path(2), path(n))
    exact = 4 * np.sin(np.pi * np.arange(3) / (2 * n)) ** 2
    for pairs in (
        fiedler.eigs(laplacian(weights), 3),
        fiedler.eigs(fiedler.SparseGraph(weights), 3, "combinatorial"),
    ):
        assert_allclose(pairs.values, exact, atol=1e-8 * exact[-1])


@pytest.mark.parametrize("penalty", [1e12, 1e16, 1e20, 1e30])
def test_a_decomposition_refuses_a_penalty_that_drowns_its_values(penalty):
    with pytest.raises(ValueError, match="too stiff for decompose"):
        fiedler.decompose(laplacian(path(1000)) + sparse.diags_array(np.r_[penalty, np.zeros(999)]))


def test_a_faint_link_gives_its_value_to_all_digits():
    weights = linalg.block_diag(*[1 - np.eye(50)] * 2)
    weights[0, 50] = weights[50, 0] = 1e-12
    assert_allclose(fiedler.eigs(fiedler.SparseGraph(weights), 2, "combinatorial").values[1], 4e-14)


@pytest.mark.parametrize("tol", [1e-1, 1e-3])
@pytest.mark.parametrize("method", ["lanczos", "chebyshev", "shift-invert"])
def test_a_loose_tolerance_loses_no_copy(method, tol):
    matrix = sparse.diags_array(np.r_[np.ones(30), np.linspace(1.05, 10, 970)])
    assert_allclose(fiedler.eigs(matrix, 10, method=method, tol=tol).values, 1, rtol=1e-4)


def test_a_loose_tolerance_does_not_miss_a_lone_value_below_a_crowd():
    matrix = sparse.diags_array(np.r_[0.5, np.linspace(1, 1.001, 100_000)])
    assert_allclose(fiedler.eigs(matrix, 1, method="lanczos", tol=1e-2).values, 0.5)


def test_a_pixel_graph_with_vanishing_weights_is_clustered_by_its_factor():
    image = sparse.linalg.spsolve(laplacian(grid(68)) + sparse.eye_array(68**2), normal(68**2) ** 3)
    weights = grid(68).tocoo()
    steps = np.abs(image[weights.row] - image[weights.col])
    weights.data = np.exp(-10 * steps / steps.std())
    model = SpectralClustering(4, affinity="precomputed", random_state=0).fit(weights)
    assert model.eigen_solver_ == "shift-invert"
    assert len(set(model.labels_)) == 4


def test_a_large_stiff_mesh_agrees_with_arpack():
    line = problems.string(np.r_[0, np.geomspace(1e-5, 1, 70)])
    stiffness, mass = (part[:-1, :-1] for part in line)
    matrix = sparse.csc_array(sparse.kron(stiffness, mass) + sparse.kron(mass, stiffness))
    mass = sparse.csc_array(sparse.kron(mass, mass))
    exact = np.sort(eigsh(matrix, 30, mass, sigma=0, return_eigenvectors=False))
    assert_allclose(fiedler.eigs(matrix, 30, mass=mass).values, exact, rtol=1e-8)


@pytest.mark.parametrize("k", [5, 20])
def test_shift_invert_keeps_tol_beside_stiff_edges_with_its_first_factor(k):
    upper = sparse.triu(sparse.kronsum(path(30), path(31)), format="csr")
    upper.eliminate_zeros()
    upper.data[::40] = 1e6
    matrix = sparse.csr_array(laplacian(upper + upper.T) + 0.1 * sparse.eye_array(930))
    pairs = fiedler.eigs(matrix, k, method="shift-invert")
    assert pairs.converged
    assert pairs.detail.startswith("one factor")
    residuals = np.linalg.norm(matrix @ pairs.vectors - pairs.vectors * pairs.values, axis=0)
    assert residuals.max() <= 2e-8 * pairs.values[-1]
    assert_allclose(pairs.values, linalg.eigvalsh(matrix.toarray())[:k], atol=1e-8)


@pytest.mark.parametrize("as_graph", [True, False])
def test_a_value_beside_one_stiff_edge_keeps_a_tight_tol(as_graph):
    """The edge changes a grid's Laplacian by rank one, which gives a secular equation."""
    sides, stiffness = (40, 39, 38), 1e9
    spectra = [linalg.eigh(laplacian(path(side).toarray())) for side in sides]
    values = sum(np.ix_(*[4 * np.sin(np.pi * np.arange(n) / n / 2) ** 2 for n in sides])).ravel()
    first, second, third = (vectors for _, vectors in spectra)
    across = np.einsum("i,j,k", first[15] - first[16], second[7], third[5]).ravel()
    low, high = np.sort(values)[1:3]
    exact = brentq(
        lambda x: 1 / stiffness + np.sum(across**2 / (values - x)),
        low + 1e-14,
        high - 1e-12,
        xtol=1e-18,
    )
    weights = sparse.lil_array(reduce(sparse.kronsum, map(path, sides)))
    node = np.ravel_multi_index((15, 7, 5), sides, order="F")
    weights[node, node + 1] = weights[node + 1, node] = 1 + stiffness
    weights = weights.tocsr()
    problem = fiedler.SparseGraph(weights) if as_graph else laplacian(weights)
    options = {"laplacian": "combinatorial"} if as_graph else {}
    pairs = fiedler.eigs(problem, 2, tol=1e-11, method="lobpcg", **options)
    assert pairs.converged
    assert pairs.values[1] == pytest.approx(exact, rel=1e-11, abs=0)
