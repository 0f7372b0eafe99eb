// When a linear solve has converged, and iterative refinement (Wilkinson, 1963) to get it there.
//
// Rounding x to doubles leaves a residual of about epsilon |A| |x|, which can far exceed tol |b|.
// Refinement holds x as a sum of corrections, and subtracts each one's product from b in extended
// precision. If what is left keeps tol, then x is a solution to tol that was rounded entry by
// entry.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>

#include "fiedler/types.hpp"

namespace fiedler {

using WideVector = Eigen::Matrix<long double, Eigen::Dynamic, 1>;
inline constexpr long double wide_epsilon = std::numeric_limits<long double>::epsilon();

/// The largest relative residual that may pass for `tol` because the products' rounding hides it.
inline double rounding_limit(double tol) { return std::max(tol, std::min(1e4 * tol, 1e-6)); }

/// A row with a large diagonal entry can make up all of |b|, and so hide the residuals of the other
/// rows. With the rows scaled to one size, the backward error may be this many `tol`.
inline constexpr double scaled_rows_allowance = 100;

/// What the residual of one right-hand side has to reach.
class ResidualGoal {
 public:
  /// `diagonal` holds the magnitudes of A's diagonal entries, D, and must outlive the goal.
  ResidualGoal(const Vector& diagonal, const ConstBlock& b, double tol);

  /// The two ratios to what is allowed: of a residual's norm, and of |D^-1 r| / (|x| + |D^-1 b|).
  /// For r, D is cut off at its median, or rows that a stiff edge joins could share any error.
  [[nodiscard]] double excess(double residual_norm) const;
  [[nodiscard]] double scaled_excess(const ConstBlock& residual, double solution_norm) const;

  /// Whether a residual that may be as large as this is within `rounding_limit`.
  [[nodiscard]] bool tolerates(double residual_bound) const;

 private:
  [[nodiscard]] double scaled_norm(const ConstBlock& x, double largest_scale) const;

  const Vector& diagonal_;
  double median_;
  double tol_;
  double norm_;
  double scaled_norm_;
};

/// Takes A x from the residual, and returns a bound on the norm of the error that this makes. It
/// may first change x along null vectors.
using Subtraction = std::function<double(WideVector& x, WideVector& residual)>;

/// About A^-1 residual. It need not cut the residual by more than the factor `reduction`.
using Correction = std::function<WideVector(const WideVector& residual, double reduction)>;

struct RefinedSolution {
  WideVector x;
  double residual = std::numeric_limits<double>::infinity();  ///< its norm, before x is rounded
  bool converged = false;
};

/// Corrects `start` for as long as that helps.
RefinedSolution refine_solution(const Subtraction& subtract, const Correction& correct,
                                const WideVector& b, WideVector start, const ResidualGoal& goal);

}  // namespace fiedler
