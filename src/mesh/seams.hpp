// Finding the vertices that a file or a scanner has listed more than once.
#pragma once

#include "core/disjoint_sets.hpp"

namespace fiedler {

/// Joins the points that lie within the radius of each other, this many neighbours at a time.
Partition near_groups(const Eigen::Matrix3Xd& points, double radius, Index neighbors);

/// Merges the corners of boundary facets that lie on each other, to rounding, and if there are any,
/// those of elements that do. An element has `width` corners, and a facet one less. Returns whether
/// it merged any.
bool weld_facets(const Eigen::Matrix3Xd& points, const Indices& elements, int width,
                 const Indices& facets, DisjointSets& merged);

}  // namespace fiedler
