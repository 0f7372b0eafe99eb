// The best rotation or reflection of two rows, in closed form (Rusu and Rosasco, 2021, Theorems 1
// and 2). Each lowers |A - G B G'|^2, which is a constant less 2 tr(G' A G B).
#pragma once

#include "fourier/factorization.hpp"

namespace fiedler::rotations {

/// G' A G for a symmetric A.
Block2 conjugated(const Block2& a, const Block2& g);

/// The rotation by at most 45 degrees that makes the block diagonal. If `order` is not 0, it turns
/// further where the first diagonal entry less the second would not have that sign.
Factor diagonalizing(std::int32_t first, std::int32_t second, const Block2& a, double order = 0);

/// How much rotating a pair is worth, for the entry b, the difference d of its diagonal entries,
/// and the difference of their targets.
double pair_score(GftScore score, double b, double d, double target_difference);

/// What a turn of two rows sees of A and B.
struct PairProblem {
  Block2 a;
  Block2 b;
  Block2 outside;  ///< the two rows of A times the two columns of B, without the blocks

  /// tr(G' A G B), but for a constant.
  [[nodiscard]] double value(const Block2& g) const;

  /// A bound on the best value, less that of the identity.
  [[nodiscard]] double gain_bound() const;

  /// The rotation or reflection with the largest value.
  [[nodiscard]] Factor best(std::int32_t first, std::int32_t second) const;
};

inline constexpr Block2 no_turn{1, 0, 0, 1};

}  // namespace fiedler::rotations
