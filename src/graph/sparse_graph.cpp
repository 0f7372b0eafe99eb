#include "fiedler/sparse_graph.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/shared_rows.hpp"
#include "core/sparse_tools.hpp"
#include "fiedler/neighbors.hpp"
#include "graph/neighbors/across_ranks.hpp"
#include "graph/neighbors/cosine.hpp"
#include "graph/sparse_core.hpp"
#include "summation/regions.hpp"

namespace fiedler {
namespace {

SparseMatrix checked_weights(const SparseMatrix& weights, bool directed, const Ranks& ranks) {
  if (directed) check_one_rank(ranks, "a directed graph");
  const Index first = check_square(ranks, weights, "weights");
  const auto is_edge = [&](Index row, Index column, double value) {
    return first + row != column && value != 0;
  };
  bool all_edges = true;
  for (Index row = 0; row < weights.rows(); ++row) {
    double degree = 0;
    for (SparseMatrix::InnerIterator entry(weights, row); entry; ++entry) {
      all_edges = all_edges && is_edge(row, entry.col(), entry.value());
      if (entry.col() == first + row) continue;
      if (entry.value() < 0) {
        refuse("weights: entry ({}, {}) (counted from 0) is {}; a weight must be at least 0",
               first + row, entry.col(), entry.value());
      }
      degree += entry.value();
    }
    if (!std::isfinite(2 * degree)) {
      refuse("weights: the sum of row {} (counted from 0) overflows; scale the weights down",
             first + row);
    }
  }
  SparseMatrix edges =
      directed ? weights
               : checked_symmetric(ranks, weights, "weights",
                                   "make it symmetric, or say that the graph is directed");
  if (!all_edges) edges.prune(is_edge);
  return edges;
}

// The union of the arcs to each point's neighbours. A weight that underflows is kept above 0, so
// that it can be counted.
SparseMatrix neighbor_weights(const Neighbors& found, std::optional<double> sigma,
                              const Ranks& ranks) {
  const Index n = found.indices.rows();
  const Index k = found.indices.cols();
  SparseMatrix arcs(n, across::sum(ranks, n));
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
  return arcs.cwiseMax(transposed_rows(ranks, arcs));
}

void check_knn_options(const View& points, const KnnOptions& options) {
  if (options.sigma && !(*options.sigma > 0 && std::isfinite(*options.sigma))) {
    refuse("sigma is {}; it must be finite and above 0", *options.sigma);
  }
  const Index n = across::sum(options.ranks, points.rows());
  if (options.ranks.several()) {  // on one rank the search checks these
    check_points(points, "points", options.ranks);
    check_neighbors(options.neighbors, n);
  }
  if (options.neighbors >= n) return;
  const Index share = (n - 1) / options.ranks.count() + 1;
  const double entries = 2 * static_cast<double>(share) * static_cast<double>(options.neighbors);
  if (entries > std::numeric_limits<int>::max()) {
    refuse("neighbors is {}; for {} points it must be at most {}, or the graph cannot be indexed",
           options.neighbors, n, std::numeric_limits<int>::max() / 2 / share);
  }
  check_memory(36 * entries, "the neighbour graph", "ask for fewer neighbours");
}

// The lists of the points that this rank holds after `placement`.
Neighbors neighbors_of(const View& points, const KnnOptions& options, Placement& placement) {
  const Ranks& ranks = options.ranks;
  NeighborOptions search{options.neighbors, options.approximate, options.seed};
  search.recall = options.recall;
  const auto across_ranks = [&](const View& given) {
    placement = place_points(ranks, given);
    return nearest_neighbors(ranks, placement.to_held(given), placement.numbers(), search);
  };
  if (!ranks.several()) {
    search.metric = options.metric;
    return nearest_neighbors(points, search);
  }
  if (options.metric == Metric::euclidean) return across_ranks(points);
  const Index first = across::starts(ranks, points.rows())[ranks.rank()];
  Neighbors found = across_ranks(Matrix(directions(points, "points", first).transpose()));
  to_cosine_distances(found);
  return found;
}

}  // namespace

// All that a graph is made of.
struct SparseGraph::Edges {
  // `weights` are symmetric unless directed, and have neither a diagonal nor zeros. One that is not
  // a normal number has few digits, and a degree made of such has no inverse.
  Edges(SparseMatrix& weights, bool directed, const Ranks& ranks, const Placement& placement,
        std::string_view advice) {
    const auto count_edges = [&] {
      return across::sum(ranks, weights.nonZeros()) / (directed ? 1 : 2);
    };
    weights.makeCompressed();
    const Index before = count_edges();
    if ((weights.coeffs() < std::numeric_limits<double>::min()).any()) {
      weights.prune([](Index, Index, double value) { return std::isnormal(value); });
    }
    count = count_edges();
    core = sparse_core(weights, directed, ranks, placement);
    if (count == before) return;
    warnings.push_back(fmt::format(
        "the weights of {} of the {} edges underflow, being below {:.2g}, so those edges are left "
        "out; {}",
        before - count, before, std::numeric_limits<double>::min(), advice));
  }

  std::shared_ptr<const GraphCore> core;
  Index count = 0;
  double recall = 1;
  std::vector<std::string> warnings;
};

SparseGraph::SparseGraph(Edges&& edges)
    : Graph(edges.core),
      warnings_(std::move(edges.warnings)),
      edges_(edges.count),
      recall_(edges.recall) {}

SparseGraph::SparseGraph(const SparseMatrix& weights, const SparseGraphOptions& options)
    : SparseGraph(made_together(options.ranks, [&] {
        SparseMatrix checked = checked_weights(weights, options.directed, options.ranks);
        const Placement placement = place_rows(options.ranks, options.owners, checked);
        return Edges(checked, options.directed, options.ranks, placement,
                     "scale the weights up to keep them");
      })) {}

SparseMatrix SparseGraph::weights() const {
  check_one_rank(ranks(), "listing a graph's weights");
  return principal_submatrix(*core().offers.entries, core().ordering.slot_of_node());
}

bool SparseGraph::directed() const { return core().offers.reversed != nullptr; }

SparseGraph knn_graph(const View& points, const KnnOptions& options) {
  const Ranks& ranks = options.ranks;
  return SparseGraph(made_together(ranks, [&] {
    check_knn_options(points, options);
    Placement placement;
    Neighbors found = neighbors_of(points, options, placement);
    const double recall = found.recall;
    SparseMatrix weights = neighbor_weights(std::exchange(found, {}), options.sigma, ranks);
    SparseGraph::Edges edges(weights, false, ranks, placement,
                             "raise sigma, or leave it out for unit weights");
    edges.recall = recall;
    return edges;
  }));
}

}  // namespace fiedler
