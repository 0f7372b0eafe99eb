// A small sparse graph that stands for a narrow kernel graph on its smooth vectors.
//
// The points are grouped into the cells of a lattice a little finer than the kernel's width. Two
// cells are joined by the kernel between their centroids, times the points in each. A value on the
// cells goes back to the points along the gradient that the neighbouring cells show.
#pragma once

#include <memory>

#include "graph/graph_core.hpp"
#include "summation/terms.hpp"

namespace fiedler {

struct CoarseLevel {
  SparseMatrix weights;  ///< between the cells, which are ordered for locality
  Indices cell_of_slot;
  double front = 0;  ///< LocalityOrder::front

  /// The values at the slots are `spread` times `gradients` times those at the cells. Between the
  /// two stand each cell's value and its gradient.
  SparseMatrix spread;
  SparseMatrix gradients;
};

/// For a kernel that decays, in up to three dimensions and on one rank. It is null if the points
/// fill fewer cells than `least_cells`.
std::unique_ptr<CoarseLevel> coarse_level(const Term& term, const GraphCore& core,
                                          Index least_cells);

}  // namespace fiedler
