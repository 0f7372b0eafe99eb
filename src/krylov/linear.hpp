// Krylov solvers for A X = B. The columns iterate side by side, so that they share each product.
#pragma once

#include "fiedler/operator.hpp"

namespace fiedler {

struct KrylovOptions {
  double tol = 1e-8;  ///< on |b - A x| / |b|, for each column
  Index max_iterations = 10'000;
  const Operator* preconditioner = nullptr;  ///< about A^-1; symmetric positive definite
};

struct KrylovSolution {
  Matrix x;
  Vector residuals;  ///< |b - A x| / |b| of each column, from a product with the x returned
  Index iterations = 0;
  bool converged = false;
};

/// For a symmetric positive definite A.
KrylovSolution conjugate_gradients(const Operator& op, const ConstBlock& b,
                                   const KrylovOptions& options);

/// For any symmetric A.
KrylovSolution minres(const Operator& op, const ConstBlock& b, const KrylovOptions& options);

/// For any A, with restarts. The preconditioner may be any operator.
KrylovSolution gmres(const Operator& op, const ConstBlock& b, const KrylovOptions& options);

}  // namespace fiedler
