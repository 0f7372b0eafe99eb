// Preconditioned conjugate gradients, on vectors of any layout. With z = M r, each iteration takes
//
//   p = z + ratio p,   step = r'z / p'Ap,   x += step p,   r -= step A p.
//
// The ratio is r'z / previous r'z, or -z'Ap / p'Ap where M varies (Notay, 2000). The change of x
// waits for the next change of p, which reads p anyway.
#pragma once

#include <algorithm>
#include <utility>

#include "krylov/linear.hpp"

namespace fiedler {

/// The scalars of one right side.
struct ConjugateColumn {
  double energy = 0;  ///< r'z
  double ratio = 0;
  double step = 0;
  double curvature = 0;  ///< p'Ap
  double length = 0;     ///< p' M^-1 p
  double largest_quotient = 0;
  KrylovStop stop = KrylovStop::exhausted;  ///< while it iterates; any other value holds it still

  void choose_step(double new_curvature) {
    // A direction whose Rayleigh quotient is below this share of the largest is a null vector.
    constexpr double null_share = 1e-16;
    step = 0;
    if (stop != KrylovStop::exhausted) return;
    if (new_curvature <= 0 || energy <= 0) {
      stop = KrylovStop::indefinite;
      return;
    }
    curvature = new_curvature;
    length = energy + ratio * ratio * length;
    const double quotient = curvature / length;
    largest_quotient = std::max(largest_quotient, quotient);
    if (quotient >= null_share * largest_quotient) {
      step = energy / curvature;
    } else {
      stop = KrylovStop::stalled;
    }
  }
};

/// `Vectors` holds x, r, z, p and A p, with a range `columns` of ConjugateColumn, and has the
/// passes:
///
///   precondition(first)  z = M r. Returns a row for each column, with r'z and, if flexible, z'Ap.
///   turn(first)          x += step p and p = z + ratio p. Forms A p, and returns each p'Ap.
///   descend()            r -= step A p.
///   add_step()           x += step p.
template <class Vectors>
class ConjugateRecurrence {
 public:
  explicit ConjugateRecurrence(Vectors& vectors, bool flexible = false)
      : vectors_(vectors), flexible_(flexible) {}

  /// The energies of the present residuals, and the ratios.
  void precondition() {
    const auto dots = vectors_.precondition(first_);
    for (Index j = 0; ConjugateColumn & column : vectors_.columns) {
      const double previous = std::exchange(column.energy, dots(j, 0));
      column.ratio = first_ || column.stop != KrylovStop::exhausted ? 0
                     : flexible_                                    ? -dots(j, 1) / column.curvature
                                                                    : column.energy / previous;
      ++j;
    }
  }

  /// The new p, and the step along it.
  void advance() {
    const auto curvatures = vectors_.turn(std::exchange(first_, false));
    for (Index j = 0; ConjugateColumn & column : vectors_.columns) {
      column.choose_step(curvatures(j++, 0));
    }
    vectors_.descend();
  }

  /// Adds the last step to x.
  void finish() {
    if (!first_) vectors_.add_step();
  }

 private:
  Vectors& vectors_;
  bool flexible_;
  bool first_ = true;
};

}  // namespace fiedler
