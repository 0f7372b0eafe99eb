// Krylov solvers for A X = B. The columns iterate side by side, so that they share each product.
//
// When a recurrence says that it is done, the true residual is measured. If that misses `tol`, the
// solver starts again from it, for as long as this helps. So it ends at the rounding level of the
// products, whatever that is.
#pragma once

#include <functional>

#include "fiedler/operator.hpp"

namespace fiedler {

struct KrylovOptions {
  double tol = 1e-8;  ///< on |b - A x| / |b|, for each column
  Index max_iterations = 10'000;
  const Operator* preconditioner = nullptr;  ///< about A^-1; symmetric positive definite

  /// If not empty, each residual is relative to its entry here, in place of |b|. That suits a b
  /// which is part of a larger right-hand side.
  Vector norms{};

  /// For conjugate gradients: the preconditioner may vary from step to step, as an inner iteration
  /// does (Notay, 2000). It costs one more block of vectors.
  bool flexible = false;

  /// If set, it gets the recurrence's largest relative residual after each iteration. It may return
  /// false, which ends the solve as if `max_iterations` were reached.
  std::function<bool(double)> goes_on{};
};

/// Why a solver ended. Among the columns, the reason that is listed last counts.
enum class KrylovStop {
  converged,   ///< every residual keeps `tol`
  stalled,     ///< the true residual no longer falls: it is at rounding level, or A is singular
  exhausted,   ///< `max_iterations` was reached
  indefinite,  ///< the preconditioner, or for conjugate gradients A, is not positive definite
};

struct KrylovSolution {
  Matrix x;
  Vector residuals;  ///< |b - A x| / |b| of each column, from a product with the x returned
  Index iterations = 0;
  bool converged = false;  ///< every residual keeps `tol`
  KrylovStop stop = KrylovStop::converged;
};

/// For a symmetric positive definite A (Hestenes and Stiefel, 1952). If A and the preconditioner
/// are PanelOperators, the vectors stay in panels, and one panel is solved after another.
KrylovSolution conjugate_gradients(const Operator& op, const ConstBlock& b,
                                   const KrylovOptions& options);

/// For any symmetric A (Paige and Saunders, 1975).
KrylovSolution minres(const Operator& op, const ConstBlock& b, const KrylovOptions& options);

/// For any A, with restarts (Saad and Schultz, 1986). The preconditioner may be any operator.
KrylovSolution gmres(const Operator& op, const ConstBlock& b, const KrylovOptions& options);

}  // namespace fiedler
