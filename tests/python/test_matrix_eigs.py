"""The arguments of eigs for a matrix, against LAPACK."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse

import fiedler
from dense_reference import normal

STIFFNESS = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(200, 200))
LUMPED = np.linspace(1, 2, 200)
CONSISTENT = sparse.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(200, 200))


@pytest.mark.parametrize(
    "matrix",
    [STIFFNESS, sparse.csc_matrix(STIFFNESS, dtype=np.float32), STIFFNESS.toarray().astype(int)],
)
def test_a_matrix_may_be_sparse_or_dense(matrix):
    pairs = fiedler.eigs(matrix, 5)
    assert_allclose(pairs.values, 2 - 2 * np.cos(np.pi * np.arange(1, 6) / 201))
    assert isinstance(pairs.detail, str)


@pytest.mark.parametrize(
    ("mass", "entries"),
    [
        (LUMPED, np.diag(LUMPED)),
        (CONSISTENT, CONSISTENT.toarray()),
        (CONSISTENT.toarray(), CONSISTENT.toarray()),
    ],
)
def test_a_mass_may_be_a_diagonal_or_a_matrix(mass, entries):
    expected = linalg.eigvalsh(STIFFNESS.toarray(), entries)[:4]
    for pairs in (fiedler.eigs(STIFFNESS, 4, mass=mass), fiedler.eigs(STIFFNESS, 4, mass)):
        assert_allclose(pairs.values, expected)
        assert_allclose(pairs.vectors.T @ entries @ pairs.vectors, np.eye(4), atol=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fiedler.eigs(normal(5, 2), 1), r"must be a graph.*square symmetric matrix"),
        (lambda: fiedler.eigs(normal(5, 5), 1), "not symmetric"),
        (lambda: fiedler.eigs(STIFFNESS, 1, "combinatorial"), "laplacian.*SparseGraph"),
        (lambda: fiedler.eigs(STIFFNESS, 1, mass=[1, 2]), "mass"),
        (lambda: fiedler.eigs(STIFFNESS, 1, mass=-LUMPED), "mass"),
        (lambda: fiedler.eigs(fiedler.SparseGraph(np.ones((2, 2))), 1, mass=[1, 2]), "mass"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
