// Connected components that span ranks.
#pragma once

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

}  // namespace fiedler
