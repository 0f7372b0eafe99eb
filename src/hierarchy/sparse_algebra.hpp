// Building, multiplying and restricting sparse matrices, on all threads.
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

/// A B, with unsorted rows.
SparseMatrix multiply(const SparseMatrix& a, const SparseMatrix& b);

/// P' A P, exactly symmetric. A matrix without rows stands for the identity.
SparseMatrix galerkin(const SparseMatrix& matrix, const SparseMatrix& basis);

/// The matrix with a 1 in row i and column labels[i].
SparseMatrix indicators(const Partition& partition);

void scale_entries(SparseMatrix& matrix, const Vector& left, const Vector& right);

}  // namespace fiedler::hierarchy
