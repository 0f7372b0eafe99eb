// The nonlocal system A = lambda I + mu L of an anova kernel, solved by conjugate gradients.
//
// In a basis X whose first vector is the constant, A falls into lambda and a block whose condition
// does not depend on how small lambda is. Only that block is iterated on.
#pragma once

#include "denoise/anova/kernel.hpp"
#include "fiedler/denoise.hpp"
#include "krylov/linear.hpp"

namespace fiedler::anova {

struct SystemOptions {
  double lambda;
  double mu;
  double tol;
  DenoiseBasis basis = DenoiseBasis::unitary;
  DenoisePreconditioner preconditioner = DenoisePreconditioner::jacobi;
  Index max_iterations = 1000;
};

class NonlocalSystem {
 public:
  /// The kernel must outlive it.
  explicit NonlocalSystem(const PatchKernel& kernel);

  /// The u with A u = lambda f. The residuals are those of the block that is iterated on.
  [[nodiscard]] KrylovSolution solve(const Matrix& f, const SystemOptions& options) const;

  /// The upper bound of equation 4.13 on the condition of A.
  [[nodiscard]] double condition(const SystemOptions& options) const;

 private:
  [[nodiscard]] Vector diagonal(const SystemOptions& options) const;

  const PatchKernel& kernel_;
  Vector sums_;  // of the kernel's rows: the degrees plus 1
};

}  // namespace fiedler::anova
