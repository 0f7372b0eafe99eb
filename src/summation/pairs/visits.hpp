// All pairs between the points of different ranks. Each rank's points pass through every other rank
// in short pieces, so none holds more than its share and one piece.
#pragma once

#include "core/disjoint_sets.hpp"
#include "summation/pairs/kernels.hpp"

namespace fiedler {

/// y += K(own points, other ranks' points) x. Each pair is evaluated on one of its two ranks.
void add_pairs_across(const Ranks& ranks, const PaddedCloud& cloud, const ConstBlock& x, Block y);

/// From the components of this rank's points alone to those of all, under the weights that do not
/// underflow.
Partition link_across(const Ranks& ranks, const PaddedCloud& cloud, const Partition& own);

}  // namespace fiedler
