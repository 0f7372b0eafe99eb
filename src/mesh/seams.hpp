// Finding the vertices that a file or a scanner has listed more than once.
#pragma once

#include "core/disjoint_sets.hpp"

namespace fiedler {

/// Joins two points if one is among the other's nearest few, and within the radius.
Partition near_groups(const Eigen::Matrix3Xd& points, double radius, Index neighbors);

/// Merges the corners of boundary facets that lie on each other, to rounding. Each facet has
/// `width` corners: two for the side of a triangle, and three for that of a tetrahedron. Returns
/// whether it merged any.
bool weld_facets(const Eigen::Matrix3Xd& points, const Indices& corners, int width,
                 DisjointSets& merged);

}  // namespace fiedler
