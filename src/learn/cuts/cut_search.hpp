// The search for the best partition with a given number of clusters, and for that number.
#pragma once

#include <vector>

#include "fiedler/cluster.hpp"
#include "learn/cuts/cut_graph.hpp"

namespace fiedler::cuts {

/// In fewer intrinsic dimensions than this, any large cluster is cheap to cut.
inline constexpr double many_dimensions = 6;

/// The gap at k if every cut costs the same.
inline double even_gap(Index k) { return static_cast<double>(k) / static_cast<double>(k - 1); }

/// A k whose gap is not this many times as wide scores 0.
inline constexpr double least_lead = 1.3;

class CutSearch {
 public:
  /// `most_clusters` is the most that will be asked for.
  CutSearch(CutGraph graph, Index most_clusters, std::uint64_t seed);

  [[nodiscard]] const CutGraph& graph() const { return levels_.front(); }

  /// The level on which the trials run. It is the graph itself unless that is large.
  [[nodiscard]] const CutGraph& base() const { return levels_.back(); }
  [[nodiscard]] Partition on_graph(Partition of_base) const;

  [[nodiscard]] const Objective& normalized_cut() const { return normalized_cut_; }

  /// The best of several trials: from `start`, which is on the base, and from agglomerations.
  [[nodiscard]] Partition best(const Partition& start, Index k, const Objective& objective) const;

  /// Each number of clusters from 2 on with its score. `dimension` is the graph's.
  [[nodiscard]] std::vector<ClusterCount> rank_counts(double dimension) const;

 private:
  [[nodiscard]] int trials(Index work) const;

  std::vector<CutGraph> levels_;   // from the graph to the base
  std::vector<Partition> groups_;  // of each level but the base
  Index most_clusters_;
  std::uint64_t seed_;
  Objective normalized_cut_;
};

}  // namespace fiedler::cuts
