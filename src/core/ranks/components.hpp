// Connected components that span ranks.
#pragma once

#include <array>
#include <vector>

#include "core/disjoint_sets.hpp"
#include "core/ranks/route.hpp"

namespace fiedler {

/// The components of this rank's rows, under numbers that all ranks share.
///
/// `sets` links those rows and, after them, the arrivals of `visitors`, which may be null. `ties`
/// has an entry for each of some groups that are known to be linked across the ranks: one of this
/// rank's rows in it, or -1.
Partition join_components(const Ranks& ranks, DisjointSets sets, const Route* visitors,
                          const Indices& ties = {});

/// Two pieces that touch. A piece is a component of one rank's rows, numbered rank after rank.
using PieceLink = std::array<std::int32_t, 2>;

/// The same result from the piece of each of this rank's rows, and the links that it has found.
Partition unite_pieces(const Ranks& ranks, Index pieces, const Indices& piece_of_row,
                       std::vector<PieceLink> links);

}  // namespace fiedler
