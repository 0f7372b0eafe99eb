#include "fiedler/cluster.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "core/sampling.hpp"
#include "fiedler/neighbors.hpp"
#include "graph/advice.hpp"
#include "graph/raw/raw_graph.hpp"
#include "learn/cuts/cut_search.hpp"
#include "learn/kmeans.hpp"
#include "learn/refine.hpp"
#include "spectrum/mesh_spectrum.hpp"
#include "spectrum/slot_spectrum.hpp"

namespace fiedler {
namespace {

// Without k, and without a refinement.
constexpr Index inspected_values = 21;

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

// On a surface without necks, eigenvalue j grows as j (Weyl's law). A k scores by how far its gap
// exceeds that.
std::vector<ClusterCount> rank_necks(const Vector& values) {
  std::vector<ClusterCount> counts;
  for (Index k = 2; k < values.size(); ++k) {
    const double gap = values[k] / std::max(values[k - 1], 1e-14 * values[k]);
    if (values[k] > 0) counts.push_back({k, std::log(gap / cuts::even_gap(k)), gap});
  }
  std::ranges::stable_sort(counts, std::greater(), &ClusterCount::score);
  return counts;
}

EigsOptions solver_options(const ClusterOptions& options) {
  return {.laplacian = options.laplacian,
          .method = options.method,
          .tol = options.tol,
          .seed = options.seed,
          .samples = options.samples,
          .rank = options.rank,
          .boundary = options.boundary};
}

// k-means on the first vectors, as many as the first candidate has clusters if there is one. The
// labels are left to `of_rows`, and the sizes are zeros.
template <class RunKMeans>
Clustering from_pairs(Eigenpairs pairs, std::vector<ClusterCount> candidates, bool scales_rows,
                      const RunKMeans& run_kmeans, Indices& of_rows) {
  const Index k = candidates.empty() ? pairs.values.size() : candidates.front().k;
  pairs.vectors.conservativeResize(Eigen::NoChange, k);
  if (scales_rows) scale_rows_to_length_one(pairs.vectors);
  KMeans found = run_kmeans(pairs.vectors);
  of_rows = std::move(found.labels);
  return {Labels(),
          Labels::Zero(k),
          found.inertia,
          pairs.values.head(k),
          pairs.residuals.head(k),
          pairs.converged,
          pairs.method,
          std::move(pairs.warnings),
          std::move(candidates)};
}

Clustering spectral_clusters(const Graph& graph, std::optional<Index> k,
                             const ClusterOptions& options) {
  const GraphCore& core = graph.core();
  const Index wanted = std::min(k.value_or(inspected_values), core.all_slots);
  Eigenpairs pairs = slot_eigenpairs(core, wanted, solver_options(options), true);
  std::vector<ClusterCount> candidates;
  if (!k) {
    // If each distinct point is in, the next eigenvectors part copies. Their values are 1 or more.
    const bool parts_copies = wanted == core.all_slots && wanted < core.all_nodes &&
                              options.laplacian != Laplacian::combinatorial;
    Vector values = Vector::Ones(wanted + (parts_copies ? 1 : 0));
    values.head(wanted) = pairs.values;
    candidates = rank_gaps(values);
  }
  const auto run_kmeans = [&](const Matrix& rows) {
    return kmeans(rows, core.masses, rows.cols(), options.restarts, options.seed, core.space,
                  core.first_numbers());
  };
  Indices of_slots;
  Clustering result = from_pairs(std::move(pairs), std::move(candidates),
                                 options.laplacian == Laplacian::normalized, run_kmeans, of_slots);
  number_clusters(core, of_slots, result);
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

// Each vertex gets the cluster of its row, or else that of the nearest vertex with a row.
void label_vertices(const Mesh& mesh, const Indices& rows, const Indices& of_rows,
                    Clustering& result) {
  Indices with_row;
  Indices without;
  Partition clusters{Indices(mesh.n()), result.sizes.size()};
  for (std::int32_t vertex = 0; vertex < mesh.n(); ++vertex) {
    (rows[vertex] >= 0 ? with_row : without).push_back(vertex);
    if (rows[vertex] >= 0) clusters.labels[vertex] = of_rows[rows[vertex]];
  }
  if (!without.empty()) {
    const Neighbors nearest =
        nearest_neighbors(Matrix(mesh.vertices()(with_row, Eigen::all)),
                          Matrix(mesh.vertices()(without, Eigen::all)), {.neighbors = 1});
    for (Index i = 0; const std::int32_t vertex : without) {
      clusters.labels[vertex] = clusters.labels[with_row[nearest.indices(i++, 0)]];
    }
  }
  label_nodes(Ordering(all_rows(mesh.n()), mesh.n()), clusters, result);
}

}  // namespace

Clustering cluster(const Mesh& mesh, std::optional<Index> k, const ClusterOptions& options) {
  constexpr double clear_score = 1;  // a strip reaches 0.7, and a sphere 0.8
  check_cluster_options(mesh.n(), k, options);
  if (options.refine.value_or(false)) refuse("refine needs a sparse graph, not a mesh");
  const MeshPencil& pencil = mesh.core().pencil_for(options.boundary);
  const Index parts = pencil.free_parts.count;
  const Index inspected =
      parts < inspected_values ? inspected_values : std::min<Index>(parts + 1, 200);
  Eigenpairs pairs = mesh_pairs(mesh.core(), std::min(k.value_or(inspected), pencil.size()),
                                solver_options(options));
  std::vector<ClusterCount> candidates;
  if (!k) candidates = rank_necks(pairs.values);
  if (!candidates.empty() && candidates.front().score < clear_score) {
    pairs.warnings.push_back(
        fmt::format("no number of clusters stands out, so there may be none; the best is {}, and k "
                    "sets another",
                    candidates.front().k));
  }
  const auto run_kmeans = [&](const Matrix& rows) {
    return kmeans(rows, pencil.masses / pencil.masses.mean(), rows.cols(), options.restarts,
                  options.seed);
  };
  Indices of_rows;
  Clustering result =
      from_pairs(std::move(pairs), std::move(candidates), true, run_kmeans, of_rows);
  label_vertices(mesh, pencil.row_of_vertex, of_rows, result);
  finish_clusters(k, result);
  if (parts > result.k() && result.k() > 1) {
    result.warnings.push_back(fmt::format(
        "the shape has {} parts, more than k = {}: the largest ones each have a cluster, and the "
        "others join arbitrarily",
        parts, result.k()));
  }
  return result;
}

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
