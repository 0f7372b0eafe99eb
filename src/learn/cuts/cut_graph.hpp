// Local search for partitions with a small cut, on several levels (Dhillon, Guan and Kulis, 2007).
// The objective is a sum over the clusters, of a cost that depends on their cut and their volume.
#pragma once

#include <memory>

#include "core/disjoint_sets.hpp"
#include "core/random.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler::cuts {

/// A node may stand for many. Its volume then includes the edges among them.
struct CutGraph {
  std::shared_ptr<const SparseMatrix> weights;  ///< symmetric, with no diagonal; rows in any order
  Vector volumes;                               ///< positive
  Vector counts;                                ///< of the points in each node

  [[nodiscard]] Index size() const { return volumes.size(); }
  [[nodiscard]] Index edges() const { return weights->nonZeros(); }
};

/// The normalized cut, or with a `balance` the modularity at a fixed number of clusters.
struct Objective {
  /// Each cluster counts as if one more edge of this weight left it. A cut of a fraction of an edge
  /// is chance, and without the toll any few points that chance sets apart would be a cluster.
  double toll = 0;
  double balance = 0;

  /// The modularity evens out the numbers of points. By volumes, it would split dense clusters.
  static Objective modularity(const CutGraph& graph, double resolution) {
    return {.balance = resolution * graph.volumes.sum() / graph.counts.sum() / graph.counts.sum()};
  }

  /// What `cost` takes for the volumes of a graph's nodes, or of Totals.
  template <class Sized>
  [[nodiscard]] auto& volumes(Sized& sized) const {
    return balance > 0 ? sized.counts : sized.volumes;
  }

  [[nodiscard]] double cost(double cut, double volume) const {
    return balance > 0 ? cut + balance * volume * volume : (cut + toll) / volume;
  }
};

/// Of each cluster.
struct Totals {
  Totals(const CutGraph& graph, const Partition& clusters);

  [[nodiscard]] double cost(const Objective& objective) const;

  Vector cuts;
  Vector volumes;
  Vector counts;
  Indices border;  ///< the nodes with an edge to another cluster
};

/// The graph with a node for each group.
CutGraph contract(const CutGraph& graph, const Partition& groups);

/// Small groups of strongly tied nodes, each within one of the `clusters`, if there are any, and
/// with at most the volume `most`.
Partition aggregate(const CutGraph& graph, const Indices& clusters, double most, Random& random);

/// Moves single nodes until none gains by it. No cluster is emptied.
void move_nodes(const CutGraph& graph, const Objective& objective, Partition& clusters,
                int most_sweeps = 20);

/// The same for ever smaller groups of nodes, which a multigrid V-cycle gives.
void move_groups(const CutGraph& graph, const Objective& objective, Partition& clusters,
                 Random& random);

/// Groups the nodes into `count` clusters, by merging the pairs that gain most.
Partition merge_nodes(CutGraph graph, const Objective& objective, Index count);

/// The partition of the nodes, from their groups and a partition of those.
inline Partition compose(const Partition& groups, const Partition& of_groups) {
  return {pick(of_groups.labels, groups.labels), of_groups.count};
}

}  // namespace fiedler::cuts
