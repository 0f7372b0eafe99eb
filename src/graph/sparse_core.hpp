// The core of a graph whose edges are listed.
#pragma once

#include "graph/graph_core.hpp"

namespace fiedler {

/// `weights` are this rank's rows after `placement`. They have neither a diagonal nor zeros, and
/// are symmetric unless `directed`.
std::shared_ptr<const GraphCore> sparse_core(const SparseMatrix& weights, bool directed,
                                             const Ranks& ranks, const Placement& placement);

}  // namespace fiedler
