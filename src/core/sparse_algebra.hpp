// Building, multiplying and restricting sparse matrices, on all threads.
#pragma once

#include <bit>
#include <utility>
#include <vector>

#include "core/disjoint_sets.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler::sparse_algebra {

using Entry = SparseMatrix::InnerIterator;

/// Adds up the terms of one sparse row after another (Gustavson, 1978).
class RowSums {
 public:
  explicit RowSums(Index columns) : sums_(columns, untouched), touched_(columns + 1) {}

  void add(std::int32_t column, double value) {
    touched_[count_] = column;  // without a branch, which could not be predicted
    count_ += static_cast<std::size_t>(std::bit_cast<std::uint64_t>(sums_[column]) ==
                                       std::bit_cast<std::uint64_t>(untouched));
    sums_[column] += value + 0.0;
  }

  /// Adds a multiple of a row of a compressed matrix.
  void add_row(double factor, const SparseMatrix& matrix, Index row) {
    const int* columns = matrix.innerIndexPtr();
    const double* values = matrix.valuePtr();
    for (Index k = matrix.outerIndexPtr()[row], end = matrix.outerIndexPtr()[row + 1]; k < end;
         ++k) {
      add(columns[k], factor * values[k]);
    }
  }

  /// Calls take(column, sum) in the order in which the columns were met, and starts a new row.
  template <class Take>
  void drain(const Take& take) {
    for (const std::int32_t column : std::span(touched_).first(std::exchange(count_, 0))) {
      take(column, std::exchange(sums_[column], untouched));
    }
  }

 private:
  // A sum is -0 only if both terms are, and adding 0 to a term rules that out.
  static constexpr double untouched = -0.0;

  std::vector<double> sums_;
  Indices touched_;
  std::size_t count_ = 0;
};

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

  /// It drains them.
  void add_row(RowSums& sums);
};

/// Makes room for this many entries, on huge pages. They are undefined.
void allocate_entries(SparseMatrix& matrix, Index entries);

/// Stacks the lists, and empties them. Only `transposed` sorts the rows.
SparseMatrix stacked(std::vector<RowList>& lists, Index columns);

SparseMatrix transposed(const SparseMatrix& matrix);
Vector diagonal_of(const SparseMatrix& matrix);
Matrix to_dense(const SparseMatrix& matrix, Index first_rows);

/// A B, with unsorted rows.
SparseMatrix multiply(const SparseMatrix& a, const SparseMatrix& b);

/// A B C, with unsorted rows. A B is never stored.
SparseMatrix multiply(const SparseMatrix& a, const SparseMatrix& b, const SparseMatrix& c);

/// P' A P, exactly symmetric. A matrix without rows stands for the identity.
SparseMatrix galerkin(const SparseMatrix& matrix, const SparseMatrix& basis);

/// The matrix with a 1 in row i and column labels[i].
SparseMatrix indicators(const Partition& partition);

void scale_entries(SparseMatrix& matrix, const Vector& left, const Vector& right);

}  // namespace fiedler::sparse_algebra
