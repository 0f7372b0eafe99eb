#include "fiedler/sparse_graph.hpp"

#include <cmath>

#include "core/check.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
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
  if (directed) core->reversed = std::make_shared<SparseProduct>(entries->transpose());
  return core;
}

}  // namespace

SparseGraph::SparseGraph(const SparseMatrix& weights, const SparseGraphOptions& options)
    : Graph(make_core(checked_weights(weights, options.directed), options.directed)) {}

SparseMatrix SparseGraph::weights() const {
  return principal_submatrix(*core().entries, core().ordering.slot_of_node());
}

bool SparseGraph::directed() const { return core().reversed != nullptr; }

Index SparseGraph::edges() const { return core().entries->nonZeros() / (directed() ? 1 : 2); }

}  // namespace fiedler
