// The checks of sparse_tools.hpp: square, finite and symmetric.
#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {
namespace {

using Entry = SparseMatrix::InnerIterator;

// Whether a square matrix equals its transpose and stores no zero. An entry adds a hash of its
// value and its two indices, which its mirror image takes back. That reads the matrix only once, in
// order. One unequal value always shows, and several cancel with a chance of 2^-64.
bool is_own_mirror(const SparseMatrix& matrix) {
  if (!matrix.isCompressed()) return false;
  std::atomic<std::uint64_t> total = 0;
  std::atomic<bool> has_zero = false;
  for_each_share(matrix.rows(), 20, [&](Range rows) {
    std::uint64_t sum = 0;
    for (Index row = rows.begin; row < rows.end; ++row) {
      for (Entry entry(matrix, row); entry; ++entry) {
        const Index column = entry.col();
        const std::uint64_t place = mix_bits(std::min(row, column) << 32 | std::max(row, column));
        const int sign = static_cast<int>(column > row) - static_cast<int>(column < row);
        sum += sign * mix_bits(place ^ std::bit_cast<std::uint64_t>(entry.value()));
        if (entry.value() == 0) has_zero = true;
      }
    }
    total += sum;
  });
  return total == 0 && !has_zero;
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
  // The noise may come from a neighbouring row that is far larger.
  constexpr double single_precision = 1e-6;
  constexpr double cancellation = 1e-11;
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
