// Runs the method of `eigs` that was asked for on a sparse matrix, or the one that is expected to
// be fastest.
#pragma once

#include "hierarchy/eigensolver.hpp"
#include "spectrum/pencil.hpp"
#include "spectrum/rounding.hpp"

namespace fiedler {

/// `bounds` hold the matrix's eigenvalues, and `front` is LocalityOrder::front. A mass has a unit
/// diagonal. The Nystrom methods are not among those run here.
Found sparse_pairs(const HierarchicalProblem& problem, Interval bounds, const RowScales& rows,
                   double front, Index count, const EigsOptions& options);

}  // namespace fiedler
