// A symmetric matrix as a sum of energies, and its restriction to a basis.
//
// With a vector z of low energy, C = diag(z) A diag(z) is in balanced form: its vector of low
// energy is constant. Then x' C x is a sum of edge energies |c_ij| (x_i -+ x_j)^2 and vertex
// energies (c_ii - sum_j |c_ij|) x_i^2, none of which is negative if C is diagonally dominant.
#pragma once

#include <vector>

#include "core/disjoint_sets.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler::hierarchy {

using Entry = SparseMatrix::InnerIterator;

/// Rows of a sparse matrix, written one after another. Their entries may come in any order.
struct RowList {
  std::vector<Index> ends;
  Indices columns;
  std::vector<double> values;

  void add(std::int32_t column, double value) {
    columns.push_back(column);
    values.push_back(value);
  }
  void end_row() { ends.push_back(std::ssize(columns)); }

  /// Without its zeros.
  void add_row(const Eigen::Ref<const Vector>& row);
};

/// Stacks the lists, and empties them. Only `transposed` sorts the rows.
SparseMatrix stacked(std::vector<RowList>& lists, Index columns);

SparseMatrix transposed(const SparseMatrix& matrix);
Vector diagonal_of(const SparseMatrix& matrix);
Matrix to_dense(const SparseMatrix& matrix, Index first_rows);
double median(Vector values);

/// A B, with unsorted rows.
SparseMatrix multiply(const SparseMatrix& a, const SparseMatrix& b);

/// P' A P, exactly symmetric. A matrix without rows stands for the identity.
SparseMatrix galerkin(const SparseMatrix& matrix, const SparseMatrix& basis);

/// The matrix with a 1 in row i and column labels[i].
SparseMatrix indicators(const Partition& partition);

void scale_entries(SparseMatrix& matrix, const Vector& left, const Vector& right);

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
