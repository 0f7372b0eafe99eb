// A symmetric matrix as a sum of energies.
//
// With a vector z of low energy, C = diag(z) A diag(z) is in balanced form: its vector of low
// energy is constant. Then x' C x is a sum of edge energies |c_ij| (x_i -+ x_j)^2 and vertex
// energies (c_ii - sum_j |c_ij|) x_i^2, none of which is negative if C is diagonally dominant.
#pragma once

#include "core/sparse_algebra.hpp"

namespace fiedler::hierarchy {

using namespace sparse_algebra;

/// The z of the balanced form: `scaling`, or ones, with signs that make the couplings negative if
/// that lowers the energy.
Vector balancing_vector(const SparseMatrix& matrix, const Vector& scaling);

SparseMatrix balanced(const SparseMatrix& matrix, const Vector& z);

/// c_ii - sum_j |c_ij| for each row.
Vector vertex_energies(const SparseMatrix& matrix);

/// To single precision.
bool is_dominant(const SparseMatrix& matrix);

/// Moves the entries that are below this fraction of their diagonals, and of the median diagonal,
/// onto the diagonal. That keeps the energy of a constant.
SparseMatrix thinned(const SparseMatrix& matrix, double fraction);

}  // namespace fiedler::hierarchy
