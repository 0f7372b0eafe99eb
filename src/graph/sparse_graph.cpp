#include "fiedler/sparse_graph.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/shared_rows.hpp"
#include "core/sparse_tools.hpp"
#include "fiedler/neighbors.hpp"
#include "graph/neighbor_weights.hpp"
#include "graph/shared_neighbors.hpp"
#include "graph/sparse_core.hpp"
#include "neighbors/cosine.hpp"
#include "summation/regions.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 2> knn_weights_names{"auto", "self-tuning"};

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
  const SparseMatrix arcs = neighbor_arcs(
      found, across::sum(ranks, found.indices.rows()), [&](Index, Index, double distance) {
        const double weight = sigma ? std::exp(-std::pow(distance / *sigma, 2)) : 1;
        return std::max(weight, std::numeric_limits<double>::denorm_min());
      });
  return arcs.cwiseMax(transposed_rows(ranks, arcs));
}

SparseMatrix self_tuning_weights(Neighbors found, Metric metric) {
  if (metric == Metric::cosine) found.distances = found.distances.cwiseSqrt();
  return mean_of_arcs(
      neighbor_arcs(found, found.indices.rows(), SelfTuning{found.distances.rightCols(1)}));
}

void check_knn_options(const Points& points, const KnnOptions& options) {
  if (options.sigma && !(*options.sigma > 0 && std::isfinite(*options.sigma))) {
    refuse("sigma is {}; it must be finite and above 0", *options.sigma);
  }
  const Index n = across::sum(options.ranks, points.rows());
  if (options.ranks.several()) {  // on one rank the search checks these
    if (points.dense<double>() == nullptr)
      refuse("ranks share only dense points in double precision");
    check_points(*points.dense<double>(), "points", options.ranks);
    check_neighbors(options.neighbors, n);
  }
  if (options.weights == KnnWeights::self_tuning) {
    check_one_rank(options.ranks, "a graph with self-tuning weights");
    if (options.sigma) refuse("sigma is set, but self-tuning weights find their own widths");
  }
  if (options.neighbors < n) check_knn_size((n - 1) / options.ranks.count() + 1, options.neighbors);
}

// The lists of the points that this rank holds after `placement`.
Neighbors neighbors_of(const Points& points, const KnnOptions& options, Placement& placement) {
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
  if (options.metric == Metric::euclidean) return across_ranks(*points.dense<double>());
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

std::string_view name(KnnWeights weights) {
  return knn_weights_names.at(static_cast<std::size_t>(weights));
}

KnnWeights parse_knn_weights(std::string_view text) {
  return parse_name<KnnWeights>(text, knn_weights_names, "weights");
}

SparseGraph knn_graph(const View& points, const KnnOptions& options) {
  return knn_graph(Points(points), options);
}

SparseGraph knn_graph(const Points& points, const KnnOptions& options) {
  const Ranks& ranks = options.ranks;
  return SparseGraph(made_together(ranks, [&] {
    check_knn_options(points, options);
    Placement placement;
    Neighbors found = neighbors_of(points, options, placement);
    const double recall = found.recall;
    SparseMatrix weights = options.weights == KnnWeights::self_tuning
                               ? self_tuning_weights(std::move(found), options.metric)
                               : neighbor_weights(std::exchange(found, {}), options.sigma, ranks);
    SparseGraph::Edges edges(weights, false, ranks, placement,
                             "raise sigma, or leave it out for unit weights");
    edges.recall = recall;
    return edges;
  }));
}

}  // namespace fiedler
