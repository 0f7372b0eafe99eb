// Laplacian eigenmaps (Belkin and Niyogi, 2003): the solutions of (D - W) u = lambda D u that
// follow the first, scaled so that u' D u = 1.
//
//   const fiedler::Matrix xy = fiedler::embed(fiedler::KernelGraph(points), 2).coordinates;
#pragma once

#include <string>
#include <vector>

#include "fiedler/eigs.hpp"

namespace fiedler {

/// With the combinatorial Laplacian the coordinates are its eigenvectors of length 1. The other
/// two forms give the eigenmap.
using EmbedOptions = EigsOptions;

struct Embedding {
  Matrix coordinates;  ///< one row for each node
  Vector values;       ///< the eigenvalue of each column; this and the rest are as in Eigenpairs
  Vector residuals;
  bool converged = false;
  EigsMethod method = EigsMethod::automatic;
  std::vector<std::string> warnings;
};

/// 1 <= dimensions <= n - 1.
Embedding embed(const Graph& graph, Index dimensions = 2, const EmbedOptions& options = {});

/// The first `count` solutions, with the constant one that `embed` drops; 1 <= count <= n. Their
/// rows are what the normalized cut clusters (Shi and Malik, 2000). With the automatic method, a
/// graph of a few thousand nodes on which Lanczos stalls goes to the dense solver.
Embedding eigenmap(const Graph& graph, Index count, const EmbedOptions& options = {});

}  // namespace fiedler
