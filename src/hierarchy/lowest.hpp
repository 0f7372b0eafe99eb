// The lowest pairs of the matrix itself, by way of its light levels (coarsen.hpp).
#pragma once

#include "hierarchy/level.hpp"
#include "krylov/lanczos.hpp"
#include "krylov/lobpcg.hpp"

namespace fiedler::hierarchy {

/// The vectors that are iterated for this many pairs.
Index block_size(Index count);

/// The largest level whose dense solution costs less than the few iterations that it saves.
Index dense_size(Index rows, Index count);

/// Whether the block is so large a part of the space that LAPACK is the better method.
bool is_dense_work(Index rows, Index known, Index count);

void check_block_memory(Index rows, Index vectors);

struct LowestPairs {
  LobpcgResult refined;
  Matrix vectors;
};

/// Refines vectors of a level to `tol`. If that stalls, as on a cluster of values that reaches past
/// the block, the block grows.
LowestPairs refine_to_tolerance(const Levels& levels, Index depth, const Deflation& deflation,
                                Matrix vectors, Index count, const LanczosOptions& options);

/// At least the `count` lowest pairs of level 0 beside the deflated ones, which are null vectors.
LowestPairs lowest_pairs(const Levels& levels, const Deflation& deflation, Index count,
                         const LanczosOptions& options);

/// "1000, 150 and 20".
std::string list_sizes(const Levels& levels);

}  // namespace fiedler::hierarchy
