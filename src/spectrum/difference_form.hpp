// A = shift I + scale L for a sparse graph on one rank, in extended precision and in the form
//
//   (A x)_i = shift_i x_i + scale / divisor_i * sum_j w_ij (y_i - y_j),   y = x / roots.
//
// D - W loses the weights below epsilon times a degree, and its product errs by epsilon |D x|. Here
// the error follows the terms w_ij (y_i - y_j), which for a solution are about as large as b.
//
// A matrix's row has the further term scale sum_i x_i, with its sum. If that is far from 0, the row
// is taken as it stands.
#pragma once

#include "spectrum/elimination.hpp"
#include "spectrum/slot_matrix.hpp"

namespace fiedler {

class DifferenceForm {
 public:
  /// `scale` is that of the graph's own L, in the system's unit.
  DifferenceForm(const SlotMatrix& system, long double scale);

  /// Takes the part along the null vectors out of b, and returns the solution for that part. With a
  /// shift of 0 it has none. If it is tiny, it is then taken for rounding error, and each entry of
  /// b changes by at most `share` of itself, so that a faint row gets no more than it can bear.
  WideVector split_null_part(WideVector& b, double share) const;

  /// A `Subtraction`, for a residual without a part along the null vectors.
  double subtract(WideVector& x, WideVector& residual) const;

  /// |b - A x|.
  [[nodiscard]] double residual_norm(const ConstBlock& x, const ConstBlock& b) const;

  /// Whether `solve` is ready. The first call factors A, unless that takes more nanoseconds.
  bool factor(double budget);
  [[nodiscard]] WideVector solve(const WideVector& b) const;

 private:
  /// Returns the sum of the magnitudes of each row's terms.
  WideVector subtract_product(const WideVector& x, WideVector& residual) const;

  /// For each node, the sum of x over its component, as the left null vector weighs it. It is 0
  /// where there is no null vector.
  [[nodiscard]] WideVector null_sums(const WideVector& x) const;
  [[nodiscard]] WideVector null_part(const WideVector& x) const;

  [[nodiscard]] long double shift_at(Index row) const {
    const std::optional<Vector>& shifts = system_.terms().shifts;
    return shifts ? static_cast<long double>((*shifts)[row]) / system_.unit() : shift_;
  }

  const SlotMatrix& system_;
  const GraphCore& core_;
  long double shift_;
  long double scale_;
  WideVector roots_;          // the right null vector
  WideVector divisors_;       // the left one
  WideVector inverse_roots_;  // 0 where the normalized form drops the arcs to a node of degree 0
  WideVector volumes_;
  bool tried_ = false;
  std::optional<Elimination> elimination_;
};

}  // namespace fiedler
