#include "fiedler/embed.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/check.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "graph/advice.hpp"
#include "graph/graph_core.hpp"
#include "mesh/mesh_core.hpp"

namespace fiedler {
namespace {

Embedding last_pairs(Eigenpairs pairs, Index kept) {
  return {pairs.vectors.rightCols(kept),
          pairs.values.tail(kept),
          pairs.residuals.tail(kept),
          pairs.converged,
          pairs.method,
          std::move(pairs.warnings)};
}

// The last `kept` of the first `count` solutions.
Embedding find_solutions(const Graph& graph, Index count, Index kept, EigsOptions solver) {
  const bool combinatorial = solver.laplacian == Laplacian::combinatorial;
  if (!combinatorial) solver.laplacian = Laplacian::random_walk;
  Embedding result = last_pairs(eigs(graph, count, solver), kept);
  if (!combinatorial) {
    const Eigen::ArrayXd degrees = graph.degrees();
    const Vector roots = degree_roots(degrees);
    for (auto column : result.coordinates.colwise()) {
      column /= RowSpace(graph.ranks()).joined_norm(column.cwiseProduct(roots).norm());
    }
  }
  return result;
}

Embedding solutions(const Graph& graph, Index count, Index kept, const EigsOptions& solver) {
  return made_together(graph.ranks(), [&] { return find_solutions(graph, count, kept, solver); });
}

}  // namespace

Embedding eigenmap(const Graph& graph, Index count, const EmbedOptions& options) {
  check_range(count, 1, graph.n(), "count");
  constexpr Index most_dense_nodes = 5000;  // 800 MB
  if (options.method != EigsMethod::automatic || graph.n() > most_dense_nodes ||
      graph.ranks().several() || graph.core().is_sparse()) {
    return solutions(graph, count, count, options);
  }
  // An iteration gets about the time that the dense solver would take.
  EigsOptions solver = options;
  solver.max_products = std::min(options.max_products, graph.n());
  Embedding result = solutions(graph, count, count, solver);
  if (result.converged || result.method == EigsMethod::dense) return result;
  solver.method = EigsMethod::dense;
  return solutions(graph, count, count, solver);
}

Embedding embed(const Graph& graph, Index dimensions, const EmbedOptions& options) {
  if (graph.n() < 2) refuse("the graph has 1 node; an embedding needs at least 2");
  check_range(dimensions, 1, graph.n() - 1, "dimensions");
  Embedding result = solutions(graph, dimensions + 1, dimensions, options);
  if (graph.components() > 1) {
    result.warnings.push_back(fmt::format(
        "the graph has {} components, and the first coordinates only tell them apart; {} links "
        "them",
        graph.components(), more_links(graph.core())));
  }
  return result;
}

Embedding embed(const Mesh& mesh, Index dimensions, const EmbedOptions& options) {
  const MeshPencil& pencil = mesh.core().pencil_for(options.boundary);
  if (pencil.size() > 0) check_range(dimensions, 1, pencil.size() - 1, "dimensions");
  Embedding result = last_pairs(eigs(mesh, dimensions + 1, options), dimensions);
  if (pencil.free_parts.count > 1) {
    result.warnings.push_back(
        fmt::format("the shape has {} parts, and the first coordinates only tell them apart",
                    pencil.free_parts.count));
  }
  return result;
}

Embedding diffusion_map(const Mesh& mesh, Index dimensions, double time,
                        const EmbedOptions& options) {
  check_not_negative(time, "time");
  Embedding result = embed(mesh, dimensions, options);
  const Vector factors =
      std::sqrt(mesh.core().pencil.masses.sum()) * (-time * result.values.array()).exp();
  result.coordinates *= factors.asDiagonal();
  return result;
}

}  // namespace fiedler
