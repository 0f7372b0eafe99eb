// Preconditioners for the regression's system, and the choice between them.
#pragma once

#include <memory>
#include <optional>

#include "fiedler/operator.hpp"
#include "learn/ridge/partial_cholesky.hpp"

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

/// |F J F' + ridge I|^-1 on the range of F. `remainder` estimates the norm of what F leaves out.
/// It suits a kernel that is wide, whose eigenvalues fall fast.
Preconditioner low_rank_inverse(const System& system, PartialCholesky& cholesky, double remainder);

/// The points that share their neighbours. More are cheaper to factor, and screen less well.
constexpr Index group_size(Index span) { return span / 8; }

/// G' G with a sparse triangular G, which regresses each point on its nearest earlier ones
/// (Vecchia, 1988). It suits a definite kernel that is narrow or rough. A row of G has up to
/// `span` entries, a multiple of 8. They reach into other ranks' points, except with windows or
/// above three dimensions.
Preconditioner sparse_inverse(const System& system, Index span, std::uint64_t seed);

}  // namespace fiedler::ridge
