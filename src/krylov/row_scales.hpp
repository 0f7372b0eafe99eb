// The rounding level of each row of a symmetric matrix, so that a stiff row excuses no other.
#pragma once

#include <algorithm>

#include "core/ranks/across.hpp"
#include "fiedler/sparse.hpp"
#include "krylov/lanczos.hpp"

namespace fiedler {

struct RowScales {
  /// Rows within these factors of each other count as alike: in their residuals, and in the floor.
  static constexpr double alike_residuals = 16;
  static constexpr double alike_floors = 1e3;

  RowScales() = default;
  RowScales(Vector absolute_sums, const Ranks& ranks)
      : sums(std::move(absolute_sums)),
        largest(across::max_of(ranks, sums)),
        least(across::min_of(ranks, (sums.array() > 0).select(sums, largest))) {}
  explicit RowScales(const SparseMatrix& matrix)
      : RowScales(matrix.cwiseAbs() * Vector::Ones(matrix.cols()), {}) {}

  /// A residual is at rounding level if it has length 1 or less, divided row by row by these.
  [[nodiscard]] Eigen::ArrayXd levels() const {
    return rounding_level * (alike_residuals * sums.array().max(least)).min(largest);
  }

  [[nodiscard]] double softest_level() const {
    return rounding_level * std::min(largest, alike_residuals * least);
  }

  /// The error that is negligible in any value: rounding level, but for the stiff rows.
  [[nodiscard]] double floor() const {
    return rounding_level * std::min(largest, alike_floors * least);
  }

  Vector sums;
  double largest = 0;  ///< over all ranks
  double least = 0;    ///< of those above 0
};

}  // namespace fiedler
