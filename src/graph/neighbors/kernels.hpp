// The SIMD loops of the searches for neighbours.
#pragma once

#include <cstdint>

#include "fiedler/types.hpp"

namespace fiedler {

/// |a - b|^2.
double long_square_between(const double* a, const double* b, Index dimensions);
float rough_square_between(const float* a, const float* b, Index dimensions);

/// One point against `count` others, whose squares are at least
/// products[i] + squares[i] + own_square.
struct Screen {
  const float* products;
  const float* squares;
  const float* limits;
  float own_square;
  float own_limit;
  Index count;

  [[nodiscard]] float bound(Index i) const { return products[i] + squares[i] + own_square; }
};

/// Lists each i whose bound is within limits[i] or own_limit, and returns how many there are.
Index list_passing(const Screen& screen, std::int32_t* passing);

}  // namespace fiedler
