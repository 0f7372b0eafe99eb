// Spectral clusters that are then refined on a sparse graph, and the choice of their number.
#pragma once

#include "fiedler/cluster.hpp"
#include "learn/cuts/cut_graph.hpp"

namespace fiedler {

struct RawGraph;

/// All of a Clustering but its labels and sizes, which `clusters` gives by the graph's own nodes.
struct RefinedClusters {
  Clustering result;
  Partition clusters;
};

/// `raw` is null unless the graph is that of its sites. k may exceed the graph's size.
RefinedClusters refined_clusters(cuts::CutGraph graph, double dimension, const RawGraph* raw,
                                 std::optional<Index> k, const ClusterOptions& options);

/// Numbers the clusters that occur in the order of their first members.
Partition without_empty(Partition clusters);

/// The lowest solutions of (D - W) u = lambda M u, with M = diag(masses) and u' M u = 1.
Eigenpairs pencil_pairs(const SparseMatrix& weights, const Vector& masses, Index count,
                        EigsOptions options);

}  // namespace fiedler
