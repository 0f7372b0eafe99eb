// Single-precision copies of points, which propose neighbours at twice the speed.
#pragma once

#include "neighbors/search.hpp"

namespace fiedler {

struct RoughPoints {
  Eigen::MatrixXf coordinates;  ///< a column for each point, padded with zeros

  /// The squared lengths of the columns. A point too remote for single precision has infinity here,
  /// and zeros for coordinates.
  Vector squares;
};

/// Moves the bulk of the sites to the origin, and to a radius near 1. It goes by medians, so that
/// outliers cost the other points no digits.
class RoughFrame {
 public:
  explicit RoughFrame(const PointSet& sites);

  /// Coordinates below this become 0, since products that underflow are slow.
  static constexpr double smallest = 1e-18;

  [[nodiscard]] RoughPoints convert(const PointSet& points, Index rows) const;
  [[nodiscard]] const Vector& centre() const { return centre_; }
  [[nodiscard]] double scale() const { return scale_; }
  [[nodiscard]] double convert_square(double square) const { return square * scale_ * scale_; }

  /// Whether single precision blurs neighbours at this square of the given points, around a
  /// converted point of this squared length.
  [[nodiscard]] bool blurs(double square, double squared_length) const {
    constexpr double blurred_share = 1e-11;
    return convert_square(square) < blurred_share * squared_length;
  }

 private:
  Vector centre_;
  double scale_ = 1;
};

/// A quarter as many principal axes as there are dimensions, as rows, if those are many and the
/// axes hold nearly all of the spread. Otherwise there are none.
Eigen::MatrixXf sketching_axes(const RoughPoints& sites, std::uint64_t seed);

/// For sites that are converted already, without padding.
void search_blocks(Search& search, const RoughFrame& frame, const RoughPoints& sites);

}  // namespace fiedler
