// The methods of propagate that need no parameter: Laplace and Poisson learning, and the MBO
// scheme. They work on the user's rows, through solves and products alone.
#pragma once

#include "fiedler/propagate.hpp"

namespace fiedler {

/// Fills all of the result but `labels` and `reached`, given its `classes`. `labels` are checked.
/// With the `masses` of a mesh, means are weighted by those in place of the degrees.
void score_few_labels(const Graph& graph, const Labels& labels, const PropagateOptions& options,
                      const Vector& masses, Propagation& result);

/// The column of each row's highest score, of equal ones the first; `unlabelled` for a row of
/// zeros.
Labels highest_scores(const Matrix& scores);

}  // namespace fiedler
