#include "fiedler/embed.hpp"

#include <fmt/core.h>

#include "core/check.hpp"

namespace fiedler {

Embedding embed(const Graph& graph, Index dimensions, const EmbedOptions& options) {
  if (graph.n() < 2) refuse("the graph has 1 node; an embedding needs at least 2");
  check_range(dimensions, 1, graph.n() - 1, "dimensions");
  const bool combinatorial = options.laplacian == Laplacian::combinatorial;
  EigsOptions solver = options;
  if (!combinatorial) solver.laplacian = Laplacian::random_walk;
  Eigenpairs pairs = eigs(graph, dimensions + 1, solver);

  Embedding result{pairs.vectors.rightCols(dimensions),
                   pairs.values.tail(dimensions),
                   pairs.residuals.tail(dimensions),
                   pairs.converged,
                   pairs.method,
                   std::move(pairs.warnings)};
  if (!combinatorial) {
    const Eigen::ArrayXd degrees = graph.degrees();
    const Vector roots = (degrees > 0).select(degrees.sqrt(), 1);  // an isolated node counts as 1
    for (auto column : result.coordinates.colwise()) column /= column.cwiseProduct(roots).norm();
  }
  if (graph.components() > 1) {
    result.warnings.push_back(fmt::format(
        "the graph has {} components, and the first coordinates only tell them apart; a larger "
        "sigma links them",
        graph.components()));
  }
  return result;
}

}  // namespace fiedler
