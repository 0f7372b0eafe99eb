// What messages tell the user to do about a graph, which depends on its kind.
#pragma once

#include "core/check.hpp"
#include "graph/graph_core.hpp"

namespace fiedler {

/// What would link the graph's components, or carry labels further.
inline std::string_view more_links(const GraphCore& core) {
  return core.is_sparse() ? "a graph with more edges or neighbours" : "a larger sigma";
}

inline void check_undirected(const GraphCore& core, std::string_view task) {
  if (!core.offers.reversed) return;
  refuse(
      "the graph is directed, and {} needs an undirected one; symmetrize its weights W, for "
      "example as (W + W') / 2",
      task);
}

}  // namespace fiedler
