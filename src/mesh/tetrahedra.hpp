// Volumes: the elements of tetrahedra, and their boundary.
#pragma once

#include "mesh/mesh_core.hpp"

namespace fiedler {

/// The corners of the triangles that belong to one tetrahedron alone. Seen from outside, they run
/// anticlockwise.
Indices boundary_triangles(const Eigen::Matrix3Xd& points, const Indices& tetrahedra);

/// The corners, as vertices, of the triangles that show of a surface or a volume.
Indices drawn_triangles(const MeshCore& mesh);

/// Whether faces of four corners each are tetrahedra, and not quadrilaterals.
bool are_tetrahedra(const Eigen::Matrix3Xd& points, const Faces& faces);

/// Those of a volume, whose sites are the columns of `sites`. They refer to both arguments.
Elements volume_elements(const Eigen::Matrix3Xd& sites, const Discretization& volume);

}  // namespace fiedler
