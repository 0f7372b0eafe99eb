// The smallest eigenpairs of a symmetric operator S, by block Lanczos on a Chebyshev polynomial of
// it (Fang and Saad, 2012).
//
// The polynomial stays below 1 from a cut-off to the top of the spectrum, and rises steeply below
// the cut-off. Lanczos then needs few vectors beyond those wanted. That trades products, which may
// be cheap, for orthogonalization, whose cost is quadratic in the basis.
#pragma once

#include <functional>

#include "krylov/chebyshev.hpp"
#include "krylov/lanczos.hpp"

namespace fiedler {

/// F = -+T_degree(S) / height, whose eigenvalues lie in [-1, 1 / height] in the order of S's, as
/// far as the cut-off.
struct Filter {
  double lowest;    ///< of S's eigenvalues
  Interval damped;  ///< from the cut-off to the top
  Index degree;

  /// The logarithm of what each further degree multiplies the height by.
  [[nodiscard]] double growth() const;
  [[nodiscard]] double height() const;

  /// The eigenvalue of S below the cut-off that F maps to `value`.
  [[nodiscard]] double preimage(double value) const;

  [[nodiscard]] ChebyshevSeries of(const Operator& op) const;
};

/// How the caller judges an eigenvector x of S. The residual that it measures is R x for some
/// function R of S.
struct FilterGoal {
  /// The residual allowed, if S has these first and last wanted eigenvalues.
  std::function<double(double, double)> allowed;

  double damped_gain;  ///< a bound on |R T_degree(S)| in the damped interval
  double near_gain;    ///< a bound on |R| below the cut-off
};

struct FilteredPairs {
  RitzPairs pairs;  ///< with the eigenvalues of S, as far as F tells them
  bool cutoff_too_low = false;
};

/// `options` gives the block, the seed, the limit on products and their cost.
FilteredPairs filtered_lanczos(const Operator& op, const Filter& filter, const FilterGoal& goal,
                               const Matrix& known, Index count, LanczosOptions options);

}  // namespace fiedler
