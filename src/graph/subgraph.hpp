// Some of a graph's components as a graph of their own.
#pragma once

#include <vector>

#include "graph/graph_core.hpp"

namespace fiedler {

struct Subgraph {
  Indices slots;  ///< of the whole graph, for each of the part's
  std::unique_ptr<const GraphCore> core;
};

/// `kept` has an entry for each component, and at least one is true. The result refers to `whole`.
Subgraph keep_components(const GraphCore& whole, const std::vector<bool>& kept);

}  // namespace fiedler
