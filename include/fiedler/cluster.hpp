// Spectral clustering (Ng, Jordan and Weiss, 2001): k-means on the rows of the first k
// eigenvectors, each row scaled to length 1. On a sparse graph the clusters can be refined, and k
// can be found; docs/raw-data.md has the methods.
//
//   const fiedler::Labels labels = fiedler::cluster(fiedler::KernelGraph(points), 4).labels;
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "fiedler/auto_graph.hpp"
#include "fiedler/eigs.hpp"

namespace fiedler {

struct ClusterOptions {
  Laplacian laplacian = Laplacian::normalized;  ///< rows are scaled for the normalized form alone
  EigsMethod method = EigsMethod::automatic;
  double tol = 1e-8;  ///< of the eigenpairs
  std::uint64_t seed = 0;
  int restarts = 10;               ///< runs of k-means, of which the best is kept
  std::optional<Index> samples{};  ///< this and `rank` size the Nystrom methods, as in EigsOptions
  std::optional<Index> rank{};

  /// Whether to lower the cut of the spectral clusters. It needs a sparse graph on one rank, and
  /// the normalized Laplacian. By default it is done, where it can be, for an AutoGraph or without
  /// k.
  std::optional<bool> refine{};

  Boundary boundary = Boundary::neumann;  ///< of a mesh
};

/// A number of clusters, and how well it fits.
struct ClusterCount {
  Index k = 0;
  double score = 0;  ///< higher is better
  double gap = 1;    ///< how many times as costly one more cluster is as these are
};

struct Clustering {
  Labels labels;       ///< from 0, numbered in the order in which the clusters first appear
  Labels sizes;        ///< the number of nodes in each cluster
  double inertia = 0;  ///< the k-means objective
  Vector values;       ///< the eigenvalues used; this and the rest are as in Eigenpairs
  Vector residuals;
  bool converged = false;
  EigsMethod method = EigsMethod::automatic;
  std::vector<std::string> warnings;

  std::vector<ClusterCount> candidates{};  ///< if k was found: it and the runners-up, in order
  std::string refinement = "none";         ///< or "cut", "modularity" or "mixture"

  [[nodiscard]] Index k() const { return sizes.size(); }
};

/// Splits the nodes into k clusters, 1 <= k <= n. Repeated points share a cluster, so there are
/// fewer clusters, and a warning, if there are fewer than k distinct points.
Clustering cluster(const Graph& graph, Index k, const ClusterOptions& options = {});

/// Without k, the number of clusters is found.
Clustering cluster(const Graph& graph, std::optional<Index> k = {},
                   const ClusterOptions& options = {});
Clustering cluster(const AutoGraph& graph, std::optional<Index> k = {},
                   const ClusterOptions& options = {});

/// k-means weighs each vertex by its mass, so the clusters do not depend on how finely the shape
/// is meshed. A vertex that takes no part gets the cluster of the nearest one that does.
Clustering cluster(const Mesh& mesh, std::optional<Index> k = {},
                   const ClusterOptions& options = {});

}  // namespace fiedler
