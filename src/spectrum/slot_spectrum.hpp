// Eigenpairs on the slots of a graph. Tasks that treat repeated points alike work on these, and
// never form a vector over all nodes.
#pragma once

#include "fiedler/eigs.hpp"
#include "graph/graph_core.hpp"

namespace fiedler {

/// The k smallest eigenpairs among those that are equal on repeated points, for k up to the number
/// of slots. Row s of `vectors` holds the value at each node of slot s. Signs and lengths are those
/// of Eigenpairs.
///
/// With `exact_rows`, each entry is also right relative to the root of its node's degree, so that
/// rows may be rescaled. The random-walk form always has that.
Eigenpairs slot_eigenpairs(const GraphCore& core, Index k, const EigsOptions& options,
                           bool exact_rows);

/// The residual that counts as converged, for eigenvalues up to `largest`.
double residual_limit(const GraphCore& core, const EigsOptions& options, double largest);

}  // namespace fiedler
