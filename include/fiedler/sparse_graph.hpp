// Graphs whose edges are listed.
//
//   const fiedler::SparseGraph graph = fiedler::knn_graph(points, {.neighbors = 15});
//   const fiedler::Eigenpairs pairs = fiedler::eigs(graph, 100);
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "fiedler/graph.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

struct SparseGraphOptions {
  bool directed = false;  ///< weights(i, j) is then the arc from i to j
};

struct KnnOptions;

class SparseGraph : public Graph {
 public:
  /// The weights are at least 0, and symmetric unless the graph is directed. The diagonal and
  /// stored zeros are dropped. So are weights below 2.2e-308, with a warning.
  explicit SparseGraph(const SparseMatrix& weights, const SparseGraphOptions& options = {});

  [[nodiscard]] SparseMatrix weights() const;
  [[nodiscard]] bool directed() const;

  /// The number of edges, or of arcs.
  [[nodiscard]] Index edges() const;

  /// For the user: what was dropped, if the graph is not quite the one that was asked for.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  struct Edges;
  explicit SparseGraph(Edges&& edges);
  friend SparseGraph knn_graph(const View& points, const KnnOptions& options);

  std::vector<std::string> warnings_;
};

struct KnnOptions {
  Index neighbors = 10;
  std::optional<double> sigma{};  ///< weights are exp(-r^2 / sigma^2), or 1 without it
  bool approximate = false;       ///< allows a search that may miss a few, where that is faster
  std::uint64_t seed = 0;         ///< of the approximate search
};

/// Joins two rows of `points` if either is among the other's `nearest_neighbors`.
SparseGraph knn_graph(const View& points, const KnnOptions& options = {});

}  // namespace fiedler
