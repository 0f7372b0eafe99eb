// An order in which any few consecutive rows lie close together in the graph.
#pragma once

#include "core/memory.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler::rotations {

/// Halves the rows along a breadth-first search, again and again, down to groups of `group` rows
/// that start at multiples of that. The pattern is symmetric.
Indices bisection_order(const SparseMatrix& matrix, Index group);

}  // namespace fiedler::rotations
