// The smallest eigenpairs of a symmetric operator, by block Lanczos with thick restarts (Wu and
// Simon, 2000).
//
// A block of b vectors finds at most b copies of an eigenvalue. So whenever b values coincide, the
// block is doubled and the search goes on, until every repeated value has shown fewer copies than
// the block could have found, or the new vectors bring no further copy.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>

#include "fiedler/operator.hpp"

namespace fiedler {

/// A residual below this, relative to the matrix's norm, is at rounding level.
inline constexpr double rounding_level = 250 * std::numeric_limits<double>::epsilon();

struct LanczosOptions {
  double norm = 1;    ///< an upper bound on the operator's 2-norm, or 0 to have it estimated
  double tol = 1e-8;  ///< on the residuals, relative to the largest eigenvalue wanted
  Index block = 2;    ///< at the start; at least 2
  Index max_products = 100'000;
  std::uint64_t seed = 0;

  /// If set, it replaces `tol`. From the wanted Ritz values and the products so far it gives the
  /// residual that all must keep, or nothing to give up. It is meant for filters and inverses.
  std::function<std::optional<double>(const Vector&, Index)> target{};

  /// This many of the pairs come from the top of the spectrum. They follow the others, descending.
  Index from_top = 0;

  /// Returns A y / t in place of each Ritz pair (t, y), at no cost (Ericsson and Ruhe, 1980). That
  /// damps the error along eigenvalues near 0.
  bool purify = false;

  /// If known, about the basis that will do. It sets the memory and the first check.
  Index expected_size = 0;
};

struct RitzPairs {
  Vector values;           ///< ascending, but for those of `from_top`
  Matrix vectors;          ///< the known ones, then one for each value
  bool converged = false;  ///< by the recurrence's own estimate of the residuals
  Index products = 0;
  Vector residuals{};  ///< the true ones, if they have been measured
};

/// The `count` smallest pairs that are orthogonal to the orthonormal eigenvectors in `known`.
RitzPairs lanczos(const Operator& op, const Matrix& known, Index count,
                  const LanczosOptions& options);

}  // namespace fiedler
