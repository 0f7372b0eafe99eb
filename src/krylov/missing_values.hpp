// A check that LOBPCG has skipped no eigenvalue. It needs no factor, and holds for any
// preconditioner.
//
// A preconditioner that takes a low eigenvector for a stiff one damps it out of the block, and the
// residuals do not show that. Let X be the block, and t lie just below the last wanted value. Then
//
//   B = A - t M + c t M X X' M,   with c > 1,
//
// is positive definite unless a value below t is missing. While conjugate gradients meet no
// negative curvature, they cannot shrink their residual along a negative direction of B. So a solve
// with random entries of size 1, down to a residual of 1e-3, hides one about once in a thousand
// draws.
#pragma once

#include <cstdint>

#include "krylov/linear.hpp"
#include "krylov/lobpcg.hpp"

namespace fiedler {

/// That solve, for the Ritz vectors of a run that has converged. If it converges, none is missing.
KrylovSolution rule_out_missing_values(const LobpcgProblem& problem, const LobpcgOptions& options,
                                       const LobpcgResult& run, const Matrix& vectors,
                                       std::uint64_t seed);

}  // namespace fiedler
