// Spectral clustering (Ng, Jordan and Weiss, 2001): k-means on the rows of the first k
// eigenvectors, each row scaled to length 1.
//
//   const fiedler::Labels labels = fiedler::cluster(fiedler::KernelGraph(points), 4).labels;
#pragma once

#include <cstdint>
#include <string>
#include <vector>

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
};

/// Splits the nodes into k clusters, 1 <= k <= n. Repeated points share a cluster, so there are
/// fewer clusters, and a warning, if there are fewer than k distinct points.
Clustering cluster(const Graph& graph, Index k, const ClusterOptions& options = {});

}  // namespace fiedler
