// Spreads an embedding out for a picture. An eigenmap draws each cluster as a dot or a line, and
// hides all but three or four of them.
#pragma once

#include <cstdint>

#include "fiedler/sparse.hpp"

namespace fiedler::plot {

/// Two coordinates for each node, from the first two of `start`. Neighbours attract and random
/// pairs repel, as in UMAP (McInnes, Healy and Melville, 2018). Far distances mean little.
Matrix spread_out(const SparseMatrix& weights, const Matrix& start, std::uint64_t seed);

}  // namespace fiedler::plot
