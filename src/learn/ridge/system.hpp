// The linear system of a regression in symmetric form, and the two ways to solve it.
//
// With S = diag(roots) and the coefficients a = S u, it is A u + offset constant = b, where
// A = S K S + ridge I. With an intercept, u is orthogonal to `constant`; without, the offset is 0.
#pragma once

#include "fiedler/regress.hpp"
#include "precond/kernel/shifted_kernel.hpp"

namespace fiedler::ridge {

/// The shift is the ridge, and the roots are proportional to the square roots of the weights.
struct System : ShiftedKernel {
  bool intercept = false;
  Vector constant;  ///< `roots` with norm 1, if there is an intercept
  Matrix b;         ///< orthogonal to `constant`; each column has norm 1 or 0

  /// Over all ranks.
  [[nodiscard]] double dot(const ConstBlock& x, const ConstBlock& y) const;

  /// Takes `constant` out of each column, and returns how much of it there was.
  Vector project(Block x) const;

  /// The size of each column of residuals, relative to that of b. It is the norm, unless a few
  /// heavy points make up |b| and hide the others. That shows when each row is divided by the root
  /// of A's diagonal entry.
  [[nodiscard]] Vector measure(const ConstBlock& residuals) const;
};

struct Solution {
  Matrix u;
  Vector offsets;
  Vector residuals;    ///< with the error of the sums counted in
  Vector unexplained;  ///< what is left of them when each row is excused its own rounding
  RidgeSolver solver = RidgeSolver::dense;
  Index rank = 0;
  Index iterations = 0;

  /// u = 0.
  explicit Solution(const System& system);

  /// Takes the columns of `trial` that have smaller residuals.
  void keep_better(const Solution& trial);

  /// Whether each residual keeps `tol`, or is small and exceeds it only by rounding.
  [[nodiscard]] bool keeps(double tol) const;
};

/// Rough nanoseconds for solve_dense.
double dense_cost(const System& system);

Solution solve_dense(const System& system, double tol);

/// Gives up if it expects to take more than `patience` nanoseconds, or has taken about that long.
Solution solve_iteratively(const System& system, const RegressOptions& options, double patience);

}  // namespace fiedler::ridge
