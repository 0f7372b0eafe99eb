// Graphs whose edges are listed.
//
//   const fiedler::SparseGraph graph = fiedler::knn_graph(points, {.neighbors = 15});
//   const fiedler::Eigenpairs pairs = fiedler::eigs(graph, 100);
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "fiedler/graph.hpp"
#include "fiedler/neighbors.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

struct SparseGraphOptions {
  bool directed = false;  ///< weights(i, j) is then the arc from i to j

  /// That share the rows of an undirected graph. Each passes its rows, with all the columns.
  Ranks ranks{};

  /// The rank that is to work on each of those rows, as a partitioner gives it. By default they
  /// stay. The fewer edges run between ranks, the faster a product is.
  std::span<const int> owners{};
};

struct KnnOptions;

class SparseGraph : public Graph {
 public:
  /// The weights are at least 0, and symmetric unless the graph is directed. The diagonal and
  /// stored zeros are dropped. So are weights below 2.2e-308, with a warning.
  explicit SparseGraph(const SparseMatrix& weights, const SparseGraphOptions& options = {});

  /// Not for a graph that ranks share.
  [[nodiscard]] SparseMatrix weights() const;

  [[nodiscard]] bool directed() const;

  /// The number of edges, or of arcs.
  [[nodiscard]] Index edges() const { return edges_; }

  /// As in Neighbors, for a graph from `knn_graph`; on several ranks, the least of their searches.
  [[nodiscard]] double recall() const { return recall_; }

  /// For the user: what was dropped, if the graph is not quite the one that was asked for.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  struct Edges;
  explicit SparseGraph(Edges&& edges);
  friend SparseGraph knn_graph(const Points& points, const KnnOptions& options);

  std::vector<std::string> warnings_;
  Index edges_ = 0;
  double recall_ = 1;
};

enum class KnnWeights {
  automatic,    ///< named "auto": Gaussian if there is a sigma, and else 1
  self_tuning,  ///< named "self-tuning": a Gaussian whose width follows the density; on one rank
};

std::string_view name(KnnWeights weights);
KnnWeights parse_knn_weights(std::string_view text);

struct KnnOptions {
  Index neighbors = 10;
  std::optional<double> sigma{};      ///< weights are exp(-r^2 / sigma^2), or 1 without it
  bool approximate = false;           ///< allows a search that may miss a few, where that is faster
  std::uint64_t seed = 0;             ///< of the approximate search
  Ranks ranks{};                      ///< that share the points
  Metric metric = Metric::euclidean;  ///< of the search, and of r
  double recall = 0.95;               ///< that the approximate search must reach
  KnnWeights weights = KnnWeights::automatic;
};

/// Joins two rows of `points` if either is among the other's `nearest_neighbors`.
SparseGraph knn_graph(const View& points, const KnnOptions& options = {});
SparseGraph knn_graph(const Points& points, const KnnOptions& options = {});

}  // namespace fiedler
