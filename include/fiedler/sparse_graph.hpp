// Graphs whose edges are listed.
//
//   const fiedler::SparseGraph graph = fiedler::knn_graph(points, {.neighbors = 15});
//   const fiedler::Eigenpairs pairs = fiedler::eigs(graph, 100);
#pragma once

#include <cstdint>
#include <optional>

#include "fiedler/graph.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

struct SparseGraphOptions {
  bool directed = false;  ///< weights(i, j) is then the arc from i to j
};

class SparseGraph : public Graph {
 public:
  /// The weights are at least 0, and symmetric unless the graph is directed. The diagonal and
  /// stored zeros are dropped.
  explicit SparseGraph(const SparseMatrix& weights, const SparseGraphOptions& options = {});

  [[nodiscard]] SparseMatrix weights() const;
  [[nodiscard]] bool directed() const;

  /// The number of edges, or of arcs.
  [[nodiscard]] Index edges() const;
};

struct KnnOptions {
  Index neighbors = 10;
  std::optional<double> sigma{};  ///< weights are exp(-r^2 / sigma^2), or 1 without it
  bool approximate = false;       ///< much faster in high dimension, but may miss a few neighbours
  std::uint64_t seed = 0;         ///< of the approximate search
};

/// Joins two rows of `points` if either is among the other's nearest.
SparseGraph knn_graph(const View& points, const KnnOptions& options = {});

}  // namespace fiedler
