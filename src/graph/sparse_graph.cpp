#include "fiedler/sparse_graph.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "fiedler/neighbors.hpp"
#include "graph/graph_core.hpp"

namespace fiedler {
namespace {

SparseMatrix checked_weights(const SparseMatrix& weights, bool directed) {
  check_square(weights, "weights");
  for (Index row = 0; row < weights.rows(); ++row) {
    double degree = 0;
    for (SparseMatrix::InnerIterator entry(weights, row); entry; ++entry) {
      if (entry.col() == row) continue;
      if (entry.value() < 0) {
        refuse("weights: entry ({}, {}) (counted from 0) is {}; a weight must be at least 0", row,
               entry.col(), entry.value());
      }
      degree += entry.value();
    }
    if (!std::isfinite(2 * degree)) {
      refuse("weights: the sum of row {} (counted from 0) overflows; scale the weights down", row);
    }
  }
  SparseMatrix edges =
      directed ? weights
               : checked_symmetric(weights, "weights",
                                   "make it symmetric, or say that the graph is directed");
  edges.prune([](Index row, Index column, double value) { return row != column && value != 0; });
  return edges;
}

std::shared_ptr<const GraphCore> make_core(const SparseMatrix& edges, bool directed) {
  const LocalityOrder order = locality_order(edges);
  const auto entries = std::make_shared<const SparseMatrix>(principal_submatrix(edges, order.rows));
  const Ordering ordering(inverse(order.rows), edges.rows());
  auto core = std::make_shared<GraphCore>(std::make_shared<SparseProduct>(*entries), ordering,
                                          connected_components(*entries), Panel::widest);
  core->entries = entries;
  core->front = order.front;
  // The tuned product may leave a rounding error where the degree is 0.
  core->outer_degrees = *entries * core->masses;
  if (directed) core->reversed = std::make_shared<SparseProduct>(entries->transpose());
  return core;
}

// The union of the arcs to each point's neighbours. A weight that underflows is kept above 0, so
// that it can be counted.
SparseMatrix neighbor_weights(const Neighbors& found, std::optional<double> sigma) {
  const Index n = found.indices.rows();
  const Index k = found.indices.cols();
  SparseMatrix arcs(n, n);
  arcs.resizeNonZeros(n * k);
  for_each_share(n, 30 * static_cast<double>(k), [&](Range rows) {
    std::vector<std::pair<Index, double>> list(k);
    for (Index row = rows.begin; row < rows.end; ++row) {
      for (Index i = 0; i < k; ++i) list[i] = {found.indices(row, i), found.distances(row, i)};
      std::ranges::sort(list, {}, &std::pair<Index, double>::first);
      for (Index next = row * k; const auto& [column, distance] : list) {
        const double weight = sigma ? std::exp(-std::pow(distance / *sigma, 2)) : 1;
        arcs.innerIndexPtr()[next] = static_cast<int>(column);
        arcs.valuePtr()[next++] = std::max(weight, std::numeric_limits<double>::denorm_min());
      }
      arcs.outerIndexPtr()[row + 1] = static_cast<int>((row + 1) * k);
    }
  });
  const SparseMatrix reversed = arcs.transpose();
  return arcs.cwiseMax(reversed);
}

}  // namespace

// Symmetric unless directed, and without a diagonal or zeros.
struct SparseGraph::Edges {
  // A weight that is not a normal number has few digits, and a degree made of such has no inverse.
  Edges(SparseMatrix checked, bool is_directed, std::string_view advice) : directed(is_directed) {
    weights.swap(checked);
    const Index before = weights.nonZeros();
    weights.prune([](Index, Index, double value) { return std::isnormal(value); });
    if (weights.nonZeros() == before) return;
    const Index entries_each = directed ? 1 : 2;
    warnings.push_back(fmt::format(
        "the weights of {} of the {} edges underflow, being below {:.2g}, so those edges are left "
        "out; {}",
        (before - weights.nonZeros()) / entries_each, before / entries_each,
        std::numeric_limits<double>::min(), advice));
  }

  SparseMatrix weights;
  bool directed;
  std::vector<std::string> warnings;
};

SparseGraph::SparseGraph(Edges&& edges)
    : Graph(make_core(edges.weights, edges.directed)), warnings_(std::move(edges.warnings)) {}

SparseGraph::SparseGraph(const SparseMatrix& weights, const SparseGraphOptions& options)
    : SparseGraph(Edges(checked_weights(weights, options.directed), options.directed,
                        "scale the weights up to keep them")) {}

SparseMatrix SparseGraph::weights() const {
  return principal_submatrix(*core().entries, core().ordering.slot_of_node());
}

bool SparseGraph::directed() const { return core().reversed != nullptr; }

Index SparseGraph::edges() const { return core().entries->nonZeros() / (directed() ? 1 : 2); }

SparseGraph knn_graph(const View& points, const KnnOptions& options) {
  if (options.sigma && !(*options.sigma > 0 && std::isfinite(*options.sigma))) {
    refuse("sigma is {}; it must be finite and above 0", *options.sigma);
  }
  if (options.neighbors < points.rows()) {
    const double entries =
        2 * static_cast<double>(points.rows()) * static_cast<double>(options.neighbors);
    if (entries > std::numeric_limits<int>::max()) {
      refuse("neighbors is {}; for {} points it must be at most {}, or the graph cannot be indexed",
             options.neighbors, points.rows(), std::numeric_limits<int>::max() / 2 / points.rows());
    }
    check_memory(36 * entries, "the neighbour graph", "ask for fewer neighbours");
  }
  const NeighborOptions search{options.neighbors, options.approximate, options.seed};
  SparseGraph::Edges edges(neighbor_weights(nearest_neighbors(points, search), options.sigma),
                           false, "raise sigma, or leave it out for unit weights");
  return SparseGraph(std::move(edges));
}

}  // namespace fiedler
