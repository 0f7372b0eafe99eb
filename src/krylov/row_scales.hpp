// The rounding level of each row of a symmetric matrix, so that a stiff row excuses no other.
#pragma once

#include <algorithm>

#include "core/ranks/row_space.hpp"
#include "core/sparse_tools.hpp"
#include "krylov/lanczos.hpp"

namespace fiedler {

struct RowScales {
  /// Rows within these factors of each other count as alike: in their residuals, and in the floor.
  static constexpr double alike_residuals = 16;
  static constexpr double alike_floors = 1e3;
  static constexpr double alike_entries = 1e6;

  RowScales() = default;
  RowScales(Vector absolute_sums, double own_least_entry, const RowSpace& space)
      : sums(std::move(absolute_sums)),
        largest(space.max_of(sums)),
        least(space.min_of((sums.array() > 0).select(sums, largest))),
        least_entry(space.min(own_least_entry)) {}
  explicit RowScales(const SparseMatrix& matrix)
      : RowScales(matrix.cwiseAbs() * Vector::Ones(matrix.cols()), least_magnitude(matrix), {}) {}

  /// A residual is at rounding level if it has length 1 or less, divided row by row by these.
  [[nodiscard]] Eigen::ArrayXd levels() const {
    return rounding_level * (alike_residuals * sums.array().max(least)).min(largest);
  }

  [[nodiscard]] double softest_level() const {
    return rounding_level * std::min(largest, alike_residuals * least);
  }

  [[nodiscard]] bool is_graded() const { return alike_residuals * least < largest; }

  /// The error that is negligible in any value: rounding level, but for the stiff rows.
  [[nodiscard]] double row_floor() const {
    return rounding_level * std::min(largest, alike_floors * least);
  }

  /// The same, but also for stiff entries, which may be in every row. It ends near the square of
  /// epsilon, which rounding the vectors leaves in their values.
  [[nodiscard]] double floor() const {
    return std::clamp(rounding_level * alike_entries * least_entry, 1e-12 * row_floor(),
                      row_floor());
  }

  Vector sums;
  double largest = 0;      ///< over all ranks
  double least = 0;        ///< of those above 0
  double least_entry = 0;  ///< likewise
};

}  // namespace fiedler
