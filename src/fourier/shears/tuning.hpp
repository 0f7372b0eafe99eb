// The rules for a step, which the dense and the sparse build of shears share.
#pragma once

#include <cmath>

#include "fourier/factorization.hpp"

namespace fiedler::shears {

/// Of the starting spectrum, in typical entries.
inline constexpr double jitter = 0.3;

/// One screening gives this share of n factors. More are cheaper, and less well chosen.
inline constexpr double round_share = 0.25;

/// An offer that gains less than this share of the round's last one waits for the next screening.
inline constexpr double least_share = 0.5;

/// The most that one step may change a factor. Longer ones gain little and cost much condition.
inline constexpr double reach = 2;

/// A gain below this share of the energy is rounding.
inline constexpr double least_gain = 1e-14;

/// The largest 2 slope d - curvature d^2 within the reach.
inline double quadratic_gain(double slope, double curvature) {
  const double size = std::abs(slope);
  return size < reach * curvature ? size * size / curvature
                                  : reach * (2 * size - reach * curvature);
}

/// The identity as a shear, or if the rows are the same, as a scaling.
inline Factor neutral(std::int32_t first, std::int32_t second) {
  if (first == second) return {Factor::Kind::scaling, first, second, 1};
  return {Factor::Kind::shear, first, second, 0};
}

inline void move_value(Factor& factor, double d) {
  factor.a = factor.kind == Factor::Kind::scaling ? factor.a * (1 + d) : factor.a + d;
}

}  // namespace fiedler::shears
