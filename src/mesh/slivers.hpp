// A sliver's own energy would tie its four corners to a plane, and without it the triangles on its
// two sides would not match. Its volume times its gradient stays finite, though. So it joins a
// neighbour, and the two count with their mean gradient, which is exact for linear functions (Liu,
// Dai and Nguyen, 2007).
#pragma once

#include "mesh/mesh_core.hpp"

namespace fiedler {

/// Fills the volume's `compounds` and `in_compound`.
void merge_slivers(const Eigen::Matrix3Xd& sites, Discretization& volume);

void add_compounds(const std::vector<Compound>& compounds, SparseMatrix& stiffness);

}  // namespace fiedler
