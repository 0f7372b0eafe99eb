// Edges that join the parts of a neighbour graph, by the rounds of Boruvka (1926).
//
// A part is a set that no edge of any weight to speak of leaves. A few stray points are tied firmly
// to the nearest other point, so that they take neither a cluster nor a coordinate. Larger parts
// get a weak edge, so that the nearest of them merge first and labels reach them all.
#pragma once

#include "core/sparse_assembly.hpp"
#include "graph/neighbor_weights.hpp"
#include "neighbors/point_set.hpp"

namespace fiedler {

/// Each bridge once. `masses` counts the copies of each site, and `arcs` has the weights of
/// `found`.
std::vector<Triplet> find_bridges(const PointSet& sites, const Vector& masses,
                                  const Neighbors& found, const SparseMatrix& arcs);

}  // namespace fiedler
