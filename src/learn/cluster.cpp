#include "fiedler/cluster.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "core/sampling.hpp"
#include "graph/advice.hpp"
#include "learn/kmeans.hpp"
#include "spectrum/slot_spectrum.hpp"

namespace fiedler {
namespace {

// A row of zeros, as on a component that no eigenvector covers, stays zero.
void scale_rows_to_length_one(Matrix& rows) {
  constexpr Index chunk_rows = 1024;
  for_each_share(rows.rows(), static_cast<double>(rows.cols()), [&](Range range) {
    for (Index begin = range.begin; begin < range.end; begin += chunk_rows) {
      auto chunk = rows.middleRows(begin, std::min(chunk_rows, range.end - begin));
      // The factor keeps the squares of a faint node's entries from underflowing.
      constexpr double boost = 0x1p200;
      Eigen::ArrayXd scales = Eigen::ArrayXd::Zero(chunk.rows());
      for (const auto column : chunk.colwise()) scales += (boost * column.array()).square();
      scales = boost * scales.max(std::numeric_limits<double>::min()).rsqrt();
      chunk = scales.matrix().asDiagonal() * chunk;
    }
  });
}

// In the order of their first nodes. The sizes come as zeros, one for each cluster that may occur.
void number_clusters(const GraphCore& core, const Indices& of_slots, Clustering& result) {
  Vector firsts = Vector::Constant(result.sizes.size(), HUGE_VAL);
  Vector sizes = Vector::Zero(firsts.size());
  for (Index slot = 0; const std::int32_t number : core.first_numbers()) {
    firsts[of_slots[slot]] = std::min<double>(firsts[of_slots[slot]], number);
    sizes[of_slots[slot]] += core.masses[slot];
    ++slot;
  }
  firsts = core.space.minima(firsts);
  sizes = core.space.sums(sizes);
  Indices ranking = all_rows(firsts.size());
  std::ranges::sort(ranking, {}, [&](std::int32_t cluster) { return firsts[cluster]; });
  result.sizes = sizes(ranking).head((sizes.array() > 0).count()).cast<Index>();

  const Indices numbers = pick(inverse(ranking), of_slots);
  result.labels =
      core.placement.labels_to_given(Labels::NullaryExpr(core.ordering.nodes(), [&](Index node) {
        return numbers[core.ordering.slot_of_node()[node]];
      }));
}

Clustering find_clusters(const Graph& graph, Index k, const ClusterOptions& options) {
  check_range(k, 1, graph.n(), "k");
  check_range(options.restarts, 1, 10'000, "restarts");
  const GraphCore& core = graph.core();
  const Index wanted = std::min(k, core.all_slots);
  Eigenpairs pairs = slot_eigenpairs(core, wanted,
                                     {.laplacian = options.laplacian,
                                      .method = options.method,
                                      .tol = options.tol,
                                      .seed = options.seed,
                                      .samples = options.samples,
                                      .rank = options.rank},
                                     true);
  if (options.laplacian == Laplacian::normalized) scale_rows_to_length_one(pairs.vectors);
  const KMeans found = kmeans(pairs.vectors, core.masses, wanted, options.restarts, options.seed,
                              core.space, core.first_numbers());

  Clustering result{Labels(),
                    Labels::Zero(wanted),
                    found.inertia,
                    std::move(pairs.values),
                    std::move(pairs.residuals),
                    pairs.converged,
                    pairs.method,
                    std::move(pairs.warnings)};
  number_clusters(core, found.labels, result);
  const Index count = result.sizes.size();

  if (count < k) {
    result.warnings.push_back(fmt::format(
        "only {} of the {} clusters could be formed, because too few points differ", count, k));
  }
  if (graph.components() > k && k > 1) {
    result.warnings.push_back(fmt::format(
        "the graph has {} components, more than k = {}: the largest ones each have a cluster, and "
        "the others join arbitrarily; {} links them",
        graph.components(), k, more_links(core)));
  }
  return result;
}

}  // namespace

Clustering cluster(const Graph& graph, Index k, const ClusterOptions& options) {
  return made_together(graph.ranks(), [&] { return find_clusters(graph, k, options); });
}

}  // namespace fiedler
