// Laplacian eigenmaps (Belkin and Niyogi, 2003): the solutions of (D - W) u = lambda D u that
// follow the first, scaled so that u' D u = 1.
//
//   const fiedler::Matrix xy = fiedler::embed(fiedler::KernelGraph(points), 2).coordinates;
#pragma once

#include <string>
#include <vector>

#include "fiedler/auto_graph.hpp"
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
Embedding embed(const AutoGraph& graph, Index dimensions = 2, const EmbedOptions& options = {});

/// The eigenvectors of a mesh that follow the first, with u' M u = 1.
Embedding embed(const Mesh& mesh, Index dimensions = 2, const EmbedOptions& options = {});

/// The diffusion map after `time` steps (Coifman and Lafon, 2006). The weights are first divided by
/// the degrees at both ends, which takes the density of the points out. Column j is then
/// |1 - lambda_j|^time u_j, where u_j has the mean square 1 under the walk's stationary law.
Embedding diffusion_map(const Graph& graph, Index dimensions, double time,
                        const EmbedOptions& options = {});
Embedding diffusion_map(const AutoGraph& graph, Index dimensions, double time,
                        const EmbedOptions& options = {});

/// On a mesh, column j is exp(-time lambda_j) u_j, where u_j has the mean square 1 over the shape.
Embedding diffusion_map(const Mesh& mesh, Index dimensions, double time,
                        const EmbedOptions& options = {});

/// The first `count` solutions, with the constant one that `embed` drops; 1 <= count <= n. Their
/// rows are what the normalized cut clusters (Shi and Malik, 2000). With the automatic method, a
/// graph of a few thousand nodes on which Lanczos stalls goes to the dense solver.
Embedding eigenmap(const Graph& graph, Index count, const EmbedOptions& options = {});

}  // namespace fiedler
