// An order of the factors that gives the same product, and suits the cache.
#pragma once

#include <vector>
#include "fourier/factorization.hpp"

namespace fiedler {

/// Each factor comes right after those that it needs, so that its rows are still in the cache.
/// Whole layers would sweep all rows each time.
Indices depth_first(const std::vector<Factor>& factors, Index rows);

void sort_depth_first(std::vector<Factor>& factors, Index rows);

}  // namespace fiedler
