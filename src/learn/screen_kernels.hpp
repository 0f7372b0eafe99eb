// The SIMD kernels of CentreScreen.
#pragma once

#include <cstdint>
#include <span>

#include "fiedler/types.hpp"

namespace fiedler {

/// Centres in single precision. A panel has a row for each of a few centres and a column for each
/// axis, and the panels lie side by side.
struct FloatPanels {
  static constexpr int narrow = 8;
  static constexpr int wide = 16;

  Eigen::MatrixXf entries;  ///< it has `narrow` or `wide` rows
  Eigen::VectorXf norms;    ///< squared; infinite where the last panel has no centre
};

/// squares(j, i) = |x|^2 + |c|^2 - 2 x'c, for centre j and the column listed[i] of `points`.
void expand_squares(const Eigen::MatrixXf& points, const Eigen::VectorXf& norms,
                    std::span<const std::int32_t> listed, const FloatPanels& centres,
                    Eigen::MatrixXf& squares);

double squared_distance(const double* a, const double* b, Index dimensions);

}  // namespace fiedler
