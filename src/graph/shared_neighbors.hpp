// Nearest neighbours among points that ranks share. Each rank searches its own. A point whose list
// could still improve in another rank's region is then searched there too.
#pragma once

#include <vector>

#include "fiedler/neighbors.hpp"
#include "fiedler/ranks.hpp"

namespace fiedler {

/// The lists of this rank's points. Their indices count the rows of all ranks, share after share.
/// Of equally distant points the one with the lower entry of `numbers`, which ascend, comes first.
Neighbors nearest_neighbors(const Ranks& ranks, const Matrix& points,
                            const std::vector<std::int32_t>& numbers,
                            const NeighborOptions& options);

}  // namespace fiedler
