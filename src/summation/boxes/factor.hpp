// Factors of the Gaussian on one axis: exp(-(x - y)^2 / sigma^2) = sum_g f_g(x) f_g(y), with each
// f_g expanded in Chebyshev polynomials box by box. The index g runs over a "grid".
#pragma once

#include "core/memory.hpp"

namespace fiedler {

/// The coefficients of the `band` functions that do not vanish in a box, from grid index
/// `box * step` on.
class AxisFactor {
 public:
  /// For an axis that the cloud does not have: the single function 1.
  static AxisFactor unit();

  /// A pivoted Cholesky factor, for a short axis. Every box meets every function. Lengths are in
  /// units of sigma.
  static AxisFactor low_rank(Index boxes, double width, int degree, double error);

  /// Narrower Gaussians f_g(x) = c exp(-2 (x - g h)^2) with h = width / step, for a long axis. The
  /// sum over g is then the trapezoidal rule for their convolution. All boxes share one block.
  static AxisFactor banded(double width, Index step, int degree, double error);

  [[nodiscard]] Index band() const { return band_; }
  [[nodiscard]] Index first(Index box) const { return box * step_; }

  /// Entry [k * stride() + g] is the coefficient of T_k in function first(box) + g. Each row starts
  /// on a cache line, and has a line of zeros on either side.
  [[nodiscard]] const double* block(Index box) const {
    return coefficients_.data() + line + (step_ == 0 ? box : 0) * terms_ * stride();
  }
  [[nodiscard]] Index stride() const { return round_up(band_) + line; }

 private:
  /// `values` has the functions as columns, and the Chebyshev nodes of each box as rows.
  AxisFactor(const Matrix& values, Index nodes, int degree, Index step);

  Index band_;
  Index step_;
  Index terms_;
  AlignedArray coefficients_;
};

/// The largest h at which the trapezoidal rule keeps the error.
double largest_grid_spacing(double error);

/// The band of AxisFactor::banded.
Index band_size(double width, Index step, double error);

/// About the band of AxisFactor::low_rank on an axis of this length.
double expected_rank(double length, double error);

}  // namespace fiedler
