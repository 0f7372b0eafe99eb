#include "fiedler/cluster.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "core/sampling.hpp"
#include "graph/advice.hpp"
#include "graph/raw/raw_graph.hpp"
#include "learn/kmeans.hpp"
#include "learn/refine.hpp"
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

void check_cluster_options(Index n, std::optional<Index> k, const ClusterOptions& options) {
  if (k) check_range(*k, 1, n, "k");
  check_range(options.restarts, 1, 10'000, "restarts");
}

// Without a refinement, k stands before the widest gap among the first eigenvalues.
std::vector<ClusterCount> rank_gaps(const Vector& values) {
  std::vector<ClusterCount> counts;
  for (Index k = 2; k < values.size(); ++k) {
    counts.push_back({k, values[k] - values[k - 1], values[k] / std::max(values[k - 1], 1e-16)});
  }
  std::ranges::stable_sort(counts, std::greater(), &ClusterCount::score);
  return counts;
}

Clustering spectral_clusters(const Graph& graph, std::optional<Index> k,
                             const ClusterOptions& options) {
  constexpr Index inspected_values = 21;
  const GraphCore& core = graph.core();
  Index wanted = std::min(k.value_or(inspected_values), core.all_slots);
  Eigenpairs pairs = slot_eigenpairs(core, wanted,
                                     {.laplacian = options.laplacian,
                                      .method = options.method,
                                      .tol = options.tol,
                                      .seed = options.seed,
                                      .samples = options.samples,
                                      .rank = options.rank},
                                     true);
  std::vector<ClusterCount> candidates;
  if (!k) {
    // If each distinct point is in, the next eigenvectors part copies. Their values are 1 or more.
    const bool parts_copies = wanted == core.all_slots && wanted < core.all_nodes &&
                              options.laplacian != Laplacian::combinatorial;
    Vector values = Vector::Ones(wanted + (parts_copies ? 1 : 0));
    values.head(wanted) = pairs.values;
    candidates = rank_gaps(values);
    if (!candidates.empty()) wanted = candidates.front().k;
    pairs.vectors.conservativeResize(Eigen::NoChange, wanted);
    pairs.values.conservativeResize(wanted);
    pairs.residuals.conservativeResize(wanted);
  }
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
                    std::move(pairs.warnings),
                    std::move(candidates)};
  number_clusters(core, found.labels, result);
  return result;
}

// `obstacle` says what the graph lacks for it, if anything.
bool refines(bool by_default, std::string_view obstacle, const ClusterOptions& options) {
  if (options.laplacian != Laplacian::normalized) obstacle = "the normalized Laplacian";
  if (is_nystrom(options.method) || options.samples || options.rank) {
    obstacle = "another method than Nystrom's";
  }
  if (options.refine.value_or(false) && !obstacle.empty()) refuse("refine needs {}", obstacle);
  return options.refine.value_or(by_default && obstacle.empty());
}

Clustering refined_on_graph(const GraphCore& core, std::optional<Index> k,
                            const ClusterOptions& options) {
  // The search squares the volumes, and divides by them.
  constexpr double least_volume = 1e-12;
  const auto weights = std::make_shared<SparseMatrix>(*core.offers.entries);
  if (weights->nonZeros() > 0) weights->coeffs() /= weights->coeffs().maxCoeff();
  const auto n = static_cast<double>(core.all_slots);
  const Vector volumes = (*weights * Vector::Ones(weights->cols())).cwiseMax(least_volume);
  // In d dimensions, a level of a breadth-first search has about n^(1 - 1/d) nodes.
  const double dimension = std::log(n + 1) / std::log((n + 1) / std::max(core.offers.front, 1.0));
  // A network's modularity goes by the degrees, so they stand for the counts too.
  auto [result, clusters] =
      refined_clusters({weights, volumes, volumes}, dimension, nullptr, k, options);
  result.sizes.setZero(clusters.count);
  number_clusters(core, clusters.labels, result);
  return result;
}

void finish_clusters(std::optional<Index> k, Clustering& result) {
  constexpr std::size_t shown_candidates = 10;
  result.candidates.resize(std::min(result.candidates.size(), shown_candidates));
  if (!k || result.k() == *k) return;
  result.warnings.push_back(fmt::format(
      "only {} of the {} clusters could be formed, because too few points differ", result.k(), *k));
}

Clustering find_clusters(const Graph& graph, std::optional<Index> k,
                         const ClusterOptions& options) {
  check_cluster_options(graph.n(), k, options);
  const GraphCore& core = graph.core();
  const bool fits = core.offers.entries && !core.offers.reversed;
  const bool refined = refines(!k, fits ? "" : "an undirected sparse graph on one rank", options);
  Clustering result =
      refined ? refined_on_graph(core, k, options) : spectral_clusters(graph, k, options);
  finish_clusters(k, result);
  if (const Index count = k.value_or(result.k()); graph.components() > count && count > 1) {
    result.warnings.push_back(fmt::format(
        "the graph has {} components, more than k = {}: {}; {} links them", graph.components(),
        count,
        refined ? "some of them share a cluster arbitrarily"
                : "the largest ones each have a cluster, and the others join arbitrarily",
        more_links(core)));
  }
  return result;
}

// Each node gets the cluster of its site. Sites come in the order of their first nodes.
void label_nodes(const Ordering& ordering, const Partition& of_sites, Clustering& result) {
  const Partition numbered = without_empty(of_sites);
  result.labels.resize(ordering.nodes());
  result.sizes.setZero(numbered.count);
  for (Index node = 0; const std::int32_t site : ordering.slot_of_node()) {
    ++result.sizes[result.labels[node++] = numbered.labels[site]];
  }
}

}  // namespace

Clustering cluster(const Graph& graph, Index k, const ClusterOptions& options) {
  return cluster(graph, std::optional(k), options);
}

Clustering cluster(const Graph& graph, std::optional<Index> k, const ClusterOptions& options) {
  return made_together(graph.ranks(), [&] { return find_clusters(graph, k, options); });
}

Clustering cluster(const AutoGraph& graph, std::optional<Index> k, const ClusterOptions& options) {
  const RawGraph& raw = graph.core();
  if (raw.kernel) return cluster(*raw.kernel, k, options);
  check_cluster_options(graph.n(), k, options);
  RefinedClusters found;
  if (refines(true, "", options)) {
    found = refined_clusters({raw.weights, raw.volumes(), raw.ordering.masses()}, raw.dimension,
                             &raw, k, options);
  } else {
    found.result = spectral_clusters(graph.graph(), k, options);
    const Eigen::VectorXi firsts = found.result.labels(raw.ordering.first_node()).cast<int>();
    found.clusters = {Indices(firsts.begin(), firsts.end()), found.result.k()};
  }
  label_nodes(raw.ordering, found.clusters, found.result);
  finish_clusters(k, found.result);
  return std::move(found.result);
}

}  // namespace fiedler
