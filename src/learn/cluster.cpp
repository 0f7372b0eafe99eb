#include "fiedler/cluster.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "graph/advice.hpp"
#include "learn/kmeans.hpp"
#include "spectrum/slot_spectrum.hpp"

namespace fiedler {
namespace {

// A row of zeros, as on a component that no eigenvector covers, stays zero.
void normalize_rows(Matrix& rows) {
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

}  // namespace

Clustering cluster(const Graph& graph, Index k, const ClusterOptions& options) {
  check_range(k, 1, graph.n(), "k");
  check_range(options.restarts, 1, 10'000, "restarts");
  const GraphCore& core = graph.core();
  const Index wanted = std::min(k, core.ordering.slots());
  Eigenpairs pairs = slot_eigenpairs(core, wanted,
                                     {.laplacian = options.laplacian,
                                      .method = options.method,
                                      .tol = options.tol,
                                      .seed = options.seed,
                                      .samples = options.samples,
                                      .rank = options.rank},
                                     true);
  if (options.laplacian == Laplacian::normalized) normalize_rows(pairs.vectors);
  const KMeans found = kmeans(pairs.vectors, core.masses, wanted, options.restarts, options.seed);

  Clustering result{
      Labels(graph.n()),          Labels::Zero(wanted), found.inertia, std::move(pairs.values),
      std::move(pairs.residuals), pairs.converged,      pairs.method,  std::move(pairs.warnings)};
  std::vector<Index> numbers(wanted, -1);
  Index count = 0;
  for (Index node = 0; node < graph.n(); ++node) {
    Index& number = numbers[found.labels[core.ordering.slot_of_node()[node]]];
    if (number < 0) number = count++;
    ++result.sizes[result.labels[node] = number];
  }
  result.sizes.conservativeResize(count);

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

}  // namespace fiedler
