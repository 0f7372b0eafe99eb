// Cuts polygons into triangles.
#pragma once

#include "core/memory.hpp"
#include "fiedler/faces.hpp"

namespace fiedler {

/// Appends the corners of the triangles, which cover the polygon even if it is not convex. A
/// polygon of fewer than three corners has none.
void triangulate(const Eigen::Matrix3Xd& points, std::span<const Index> polygon, Indices& corners);

}  // namespace fiedler
