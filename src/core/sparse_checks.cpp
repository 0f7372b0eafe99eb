// The checks of sparse_tools.hpp: square, finite and symmetric.
#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {
namespace {

using Entry = SparseMatrix::InnerIterator;

// Whether a square matrix equals its transpose and stores no zero. Going down the rows meets the
// mirror images of each later row's first entries in their order, so no transpose is needed.
bool is_own_mirror(const SparseMatrix& matrix) {
  constexpr Index entries_ahead = 24;
  if (!matrix.isCompressed()) return false;
  const int* starts = matrix.outerIndexPtr();
  const int* columns = matrix.innerIndexPtr();
  const double* values = matrix.valuePtr();
  const Index count = matrix.nonZeros();
  Indices unmatched(starts, starts + matrix.rows());  // the first such entry of each row
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Index place = unmatched[row]; place < starts[row + 1]; ++place) {
      if (place + 2 * entries_ahead < count) {
        __builtin_prefetch(&unmatched[columns[place + 2 * entries_ahead]]);
        __builtin_prefetch(columns + unmatched[columns[place + entries_ahead]]);
        __builtin_prefetch(values + unmatched[columns[place + entries_ahead]]);
      }
      const int column = columns[place];
      if (column < row || values[place] == 0) return false;
      if (column == row) continue;
      const int mirror = unmatched[column]++;
      if (mirror == starts[column + 1] || columns[mirror] != row ||
          values[mirror] != values[place]) {
        return false;
      }
    }
  }
  return true;
}

}  // namespace

void check_square(const SparseMatrix& matrix, std::string_view what) {
  if (matrix.rows() < 1 || matrix.rows() != matrix.cols()) {
    refuse("{} has {} rows and {} columns; it must be square, with at least 1 row", what,
           matrix.rows(), matrix.cols());
  }
  check_finite_entries(matrix, 0, what);
}

void check_finite_entries(const SparseMatrix& rows, Index first_row, std::string_view what) {
  if (rows.isCompressed() && std::isfinite(rows.coeffs().sum())) return;
  for (Index row = 0; row < rows.rows(); ++row) {
    for (Entry entry(rows, row); entry; ++entry) {
      if (!std::isfinite(entry.value())) {
        refuse("{}: entry ({}, {}) (counted from 0) is {}; every value must be finite", what,
               first_row + row, entry.col(), entry.value());
      }
    }
  }
}

SparseMatrix checked_symmetric(const SparseMatrix& matrix, std::string_view what,
                               std::string_view advice) {
  check_square(matrix, what);
  if (is_own_mirror(matrix)) return matrix;
  return mean_with_mirror(matrix, matrix.transpose(), 0, what, advice);
}

SparseMatrix mean_with_mirror(const SparseMatrix& rows, const SparseMatrix& mirror, Index first_row,
                              std::string_view what, std::string_view advice) {
  // Assembly leaves noise where entries cancel, so small entries are judged by their row's largest.
  constexpr double single_precision = 1e-6;
  constexpr double cancellation = 1e-13;
  SparseMatrix mean(rows.rows(), rows.cols());
  mean.reserve(rows.nonZeros());
  for (Index row = 0; row < rows.rows(); ++row) {
    double largest = 0;
    for (Entry entry(rows, row); entry; ++entry) {
      largest = std::max(largest, std::abs(entry.value()));
    }
    mean.startVec(row);
    for_each_joint_entry(rows, mirror, row, [&](Index column, double a, double b) {
      if (std::abs(a - b) > single_precision * std::abs(a) + cancellation * largest) {
        refuse(
            "{} is not symmetric: entry ({}, {}) (counted from 0) is {} and entry ({}, {}) is {}; "
            "{}",
            what, first_row + row, column, a, column, first_row + row, b, advice);
      }
      const double value = a == b ? a : a / 2 + b / 2;
      if (value != 0) mean.insertBack(row, column) = value;
    });
  }
  mean.finalize();
  return mean;
}

}  // namespace fiedler
