// The graph that the library picks for raw data. `cluster`, `embed` and `propagate` take it.
//
//   const fiedler::AutoGraph graph = fiedler::auto_graph(points);
//   const fiedler::Clustering found = fiedler::cluster(graph);
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "fiedler/kernel_graph.hpp"
#include "fiedler/points.hpp"
#include "fiedler/sparse_graph.hpp"

namespace fiedler {

struct AutoGraphOptions {
  Metric metric = Metric::euclidean;
  std::uint64_t seed = 0;
  bool standardize = false;  ///< gives each column the variance 1 first

  /// Of each point. Setting it rules out the kernel graph, as does `sparse`.
  std::optional<Index> neighbors{};
  bool sparse = false;

  /// The principal components to search on, or 0 for the columns as they are. By default there are
  /// 50 if the points have more than 64 columns.
  std::optional<Index> components{};

  /// That the search must reach. By default it aims at 0.95, within a time that is linear in n.
  std::optional<double> recall{};
};

/// Two columns, counted from 0, of which the first spreads so much wider that it hides the second.
struct UnevenScales {
  Index wide = 0;
  Index narrow = 0;
  double ratio = 1;  ///< of their standard deviations
};

struct GraphChoice {
  std::string description;  ///< what was picked, and why
  Index neighbors = 0;      ///< 0 for the kernel graph
  Index components = 0;     ///< 0 if the columns were kept
  Index distinct_points = 0;
  double recall = 1;  ///< as in Neighbors
  double sigma = 0;   ///< the kernel's width, or the median of the self-tuning ones
  std::optional<UnevenScales> uneven_scales{};
};

struct RawGraph;

/// It keeps a copy of the points, after their projection. Its copies share all data.
class AutoGraph {
 public:
  explicit AutoGraph(std::shared_ptr<const RawGraph> core) : core_(std::move(core)) {}

  [[nodiscard]] Index n() const;
  [[nodiscard]] const GraphChoice& choice() const;

  /// With a node for each point. The tasks do without a sparse one, so the first call builds it.
  [[nodiscard]] const Graph& graph() const;

  /// The same graph by its kind. One of the two is null.
  [[nodiscard]] const SparseGraph* sparse() const;
  [[nodiscard]] const KernelGraph* kernel() const;

  /// The points after their projection, as rows.
  [[nodiscard]] Matrix points() const;

  /// The type is private to the library.
  [[nodiscard]] const RawGraph& core() const { return *core_; }

 private:
  std::shared_ptr<const RawGraph> core_;
};

AutoGraph auto_graph(const Points& points, const AutoGraphOptions& options = {});
AutoGraph auto_graph(const View& points, const AutoGraphOptions& options = {});

/// Judged on a sample of finite points. Sparse columns differ by how often they occur, and never
/// count.
std::optional<UnevenScales> find_uneven_scales(const Points& points);

/// The points with the mean 0 and the variance 1 in each column. A constant column becomes 0.
Matrix standardized(const View& points);

}  // namespace fiedler
