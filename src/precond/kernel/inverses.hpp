// Two preconditioners for a shifted kernel matrix A. Each is positive definite, is about a multiple
// of |A|^-1, and keeps no reference to A.
#pragma once

#include <memory>

#include "fiedler/operator.hpp"
#include "precond/kernel/partial_cholesky.hpp"

namespace fiedler {

/// |F J F' + shift I|^-1 on the range of F, which it takes from `cholesky`. `remainder` estimates
/// the norm of what F leaves out. It suits a kernel that is wide, whose eigenvalues fall fast.
std::unique_ptr<const Operator> low_rank_inverse(const ShiftedKernel& matrix,
                                                 PartialCholesky& cholesky, double remainder);

/// The points that share their neighbours. More are cheaper to factor, and screen less well.
constexpr Index screening_group_size(Index span) { return span / 8; }

/// G' G with a sparse triangular G, which conditions each point on its nearest earlier ones
/// (Vecchia, 1988). It suits a definite kernel that is narrow or rough. A row of G has up to
/// `span` entries, a multiple of 8. They reach into other ranks' points, except with windows or
/// above three dimensions.
std::unique_ptr<const Operator> sparse_inverse(const ShiftedKernel& matrix, Index span,
                                               std::uint64_t seed);

}  // namespace fiedler
