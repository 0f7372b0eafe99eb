// The choice of a preconditioner for the regression's system, among those of precond/kernel/.
#pragma once

#include <memory>
#include <optional>

#include "fiedler/operator.hpp"
#include "learn/ridge/system.hpp"

namespace fiedler::ridge {

struct Preconditioner {
  std::unique_ptr<const Operator> inverse;  ///< about |A|^-1, and positive definite; may be null
  RidgeSolver solver = RidgeSolver::plain;
  Index rank = 0;
  double cost = 0;  ///< nanoseconds for each point of one vector
};

/// `norm` is about that of S K S, and a product with it takes `product_cost` nanoseconds for each
/// point of one vector. There is none if every choice is predicted to take more than `patience`
/// nanoseconds in all.
std::optional<Preconditioner> choose_preconditioner(const System& system,
                                                    const RegressOptions& options, double norm,
                                                    double product_cost, double patience);

}  // namespace fiedler::ridge
