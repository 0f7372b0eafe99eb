// From a cloud and a promise to an operator. Repeated points are merged; dense islands each get the
// cheapest fast method; and the loose points between them are summed pair by pair.
#pragma once

#include <memory>

#include "core/disjoint_sets.hpp"
#include "core/ordering.hpp"
#include "summation/terms.hpp"

namespace fiedler {

struct PlannedSum {
  /// The kernel matrix between the distinct points, less its diagonal, in the order of the slots.
  std::shared_ptr<const Operator> weights;
  Ordering ordering;
  Partition components;  ///< of the slots, under the weights as applied; only for a graph
  SumPlan plan;
  double noise = 0;       ///< |E x| / |x| for a random x
  Index best_block = 1;   ///< the vectors that a product takes for about the price of one or two
  double bias = 0;        ///< |E x| / |x| for a constant x, on this rank
  double resolution = 0;  ///< the Design's, for the largest island on this rank
};

/// Ranks may share the points in any way, but talk least after `place_points` (regions.hpp).
PlannedSum plan_sum(const Term& term);

}  // namespace fiedler
