// The search for the best partition with a given number of clusters, and for that number.
#pragma once

#include <vector>

#include "fiedler/cluster.hpp"
#include "learn/cuts/cut_graph.hpp"

namespace fiedler::cuts {

class CutSearch {
 public:
  /// `most_clusters` is the most that will be asked for.
  CutSearch(CutGraph graph, Index most_clusters, std::uint64_t seed);

  [[nodiscard]] const CutGraph& graph() const { return graph_; }

  /// The level on which the trials run. It is the graph itself unless that is large.
  [[nodiscard]] const CutGraph& base() const { return base_; }
  [[nodiscard]] Partition on_graph(const Partition& of_base) const {
    return compose(groups_, of_base);
  }

  [[nodiscard]] const Objective& normalized_cut() const { return normalized_cut_; }

  /// The best of several trials: from `start`, which is on the base, and from agglomerations.
  [[nodiscard]] Partition best(const Partition& start, Index k, const Objective& objective) const;

  /// Each number of clusters from 2 on with its score, the best first. `dimension` is the graph's.
  [[nodiscard]] std::vector<ClusterCount> rank_counts(double dimension) const;

 private:
  [[nodiscard]] int trials(Index work) const;

  CutGraph graph_;
  Index most_clusters_;
  std::uint64_t seed_;
  Objective normalized_cut_;
  Partition groups_;  // the nodes of the base
  CutGraph base_;
};

}  // namespace fiedler::cuts
