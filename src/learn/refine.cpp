#include "learn/refine.hpp"

#include <fmt/core.h>

#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "core/sparse_algebra.hpp"
#include "core/sparse_tools.hpp"
#include "graph/raw/raw_graph.hpp"
#include "learn/cuts/cut_search.hpp"
#include "learn/kmeans.hpp"
#include "learn/mixture.hpp"

namespace fiedler {
namespace {

using cuts::CutSearch;
using cuts::Totals;

// The least cut owes some of its lead to chance. A partition that is more regular replaces it,
// unless its normalized cut is more than this many times as large. docs/raw-data.md says on what
// all these constants were tuned.
constexpr double most_balanced_cut = 2;
constexpr double most_mixture_cut = 4.75;

constexpr double resolution = 0.6;

// Of the largest cluster, over the mean. Clusters that are as even as this stay as they are.
constexpr double most_even_share = 1.5;

constexpr Index most_mixture_columns = 16;
constexpr double most_misfit = 0.11;

// The most clusters to look for, and the fewest points or nodes that they may have on average.
constexpr Index most_found_clusters = 160;
constexpr Index points_for_each_cluster = 8;
constexpr Index nodes_for_each_cluster = 3;

// Normal and uniform clouds of 100 to 8,000 points seldom show a wider gap than this.
double chance_gap(Index k, double dimension) {
  return cuts::even_gap(k) * (cuts::least_lead + 1.2 / std::max(dimension, 1.0));
}

Partition spectral_start(const cuts::CutGraph& graph, Index k, const ClusterOptions& options,
                         Clustering& result) {
  // Transposing sorts the rows. The mean undoes the rounding of the sums.
  const SparseMatrix sorted = sparse_algebra::transposed(*graph.weights);
  Eigenpairs pairs =
      pencil_pairs(0.5 * (sorted + sparse_algebra::transposed(sorted)), graph.volumes, k,
                   {.method = options.method, .tol = options.tol, .seed = options.seed});
  for (auto row : pairs.vectors.rowwise()) row.stableNormalize();
  const KMeans found = kmeans(pairs.vectors, graph.volumes / graph.volumes.mean(), k,
                              options.restarts, options.seed);
  result.inertia = found.inertia;
  result.values = std::move(pairs.values);
  result.residuals = std::move(pairs.residuals);
  result.converged = pairs.converged;
  result.method = pairs.method;
  result.warnings.insert(result.warnings.end(), pairs.warnings.begin(), pairs.warnings.end());
  return without_empty({found.labels, k});
}

// The clusters of the likeliest mixture from any of the starts, if it is Gaussian and `is_good`.
template <class Test>
std::optional<Partition> mixture_clusters(const RawGraph& raw, std::span<const Partition> starts,
                                          const Test& is_good) {
  constexpr Index least_sample = 4000;
  constexpr Index sample_for_each = 100;
  constexpr Index most_sample_entries = 4'000'000;
  const Index k = starts.front().count;
  const Indices rows = sample_rows(raw.sites.count(), std::max(least_sample, sample_for_each * k));
  if (std::ssize(rows) * k > most_sample_entries) return {};
  Matrix unused;
  Matrix points = raw.sites.columns(unused).transpose();
  points /= points.cwiseAbs().maxCoeff();
  const Matrix sample = points(rows, Eigen::all);
  const Vector masses = raw.ordering.masses()(rows);
  std::optional<Mixture> best;
  for (const Partition& start : starts) {
    Mixture fitted(sample, masses, {pick(start.labels, rows), k});
    if (fitted.log_likelihood() > (best ? best->log_likelihood() : -HUGE_VAL))
      best = std::move(fitted);
  }
  if (!best) return {};
  Partition clusters = without_empty(best->classify(points));
  if (clusters.count < k || !is_good(clusters) || !(best->misfit(sample, masses) <= most_misfit))
    return {};
  return clusters;
}

// A network's least cut often parts a few nodes of low degree from its core, on which they hang.
bool has_dangling_cluster(const Partition& clusters, const Totals& totals) {
  constexpr double most_volume_share = 0.05;
  constexpr double most_degree_share = 0.75;
  Eigen::ArrayXd sizes = Eigen::ArrayXd::Zero(clusters.count);
  for (const std::int32_t label : clusters.labels) ++sizes[label];
  const auto volumes = totals.volumes.array();
  return (totals.cuts.array() > 0 && volumes < most_volume_share * volumes.mean() &&
          volumes / sizes < most_degree_share * volumes.sum() / sizes.sum())
      .any();
}

// A thin cluster has necks by chance. Wider weights fill those, and leave real gaps. But they also
// blur fine shapes, so they may speak only for fewer clusters. `counts` rise by k.
void blend_wider_scores(const RawGraph& raw, std::uint64_t seed,
                        std::vector<ClusterCount>& counts) {
  constexpr double wide_share = 0.75;
  const auto best = std::ranges::max_element(counts, {}, &ClusterCount::score);
  if (best == counts.begin() || best->score == 0) return;
  const Vector masses = raw.ordering.masses();
  const auto weights = std::make_shared<SparseMatrix>();
  raw.widened([&](Index i, Index j) { return std::min(raw.reaches[i], raw.reaches[j]); })
      .swap(*weights);
  sparse_algebra::scale_entries(*weights, masses.cwiseSqrt(), masses.cwiseSqrt());
  const Vector volumes = *weights * Vector::Ones(masses.size()) + raw.inner_volumes;
  const CutSearch search({weights, volumes, masses}, std::min(2 * best->k + 8, counts.back().k + 1),
                         seed);
  const std::vector<ClusterCount> wide = search.rank_counts(raw.dimension);
  const double before = best->score;
  for (auto count = counts.begin(); count != counts.end(); ++count) {
    if (count > best) {
      count->score *= best->score / before;
      continue;
    }
    const ClusterCount& other = wide[count - counts.begin()];
    count->score = std::lerp(count->score, other.score, wide_share);
    count->gap = std::max(count->gap, other.gap);
  }
}

Index choose_count(const CutSearch& search, double dimension, Clustering& result) {
  std::ranges::stable_sort(result.candidates, std::greater(), &ClusterCount::score);
  if (result.candidates.empty()) return search.graph().size();
  const ClusterCount best = result.candidates.front();
  if (best.score == 0) {
    result.candidates = {{.k = 1}};
    result.warnings.emplace_back("the data show no clusters, so there is one; k asks for more");
    return 1;
  }
  if (best.gap < chance_gap(best.k, dimension)) {
    result.warnings.push_back(
        fmt::format("no number of clusters stands out, so there may be none; the best is {}, and k "
                    "sets another",
                    best.k));
  }
  return best.k;
}

}  // namespace

Partition without_empty(Partition clusters) {
  Indices numbers(clusters.count, -1);
  clusters.count = 0;
  for (std::int32_t& label : clusters.labels) {
    if (numbers[label] < 0) numbers[label] = static_cast<std::int32_t>(clusters.count++);
    label = numbers[label];
  }
  return clusters;
}

Eigenpairs pencil_pairs(const SparseMatrix& weights, const Vector& masses, Index count,
                        EigsOptions options) {
  const Vector ones = Vector::Ones(masses.size());
  const SparseMatrix mass(masses.asDiagonal());
  options.mass = &mass;
  Eigenpairs pairs = eigs(scaled(weights, weights * ones, -ones, ones), count, options);
  pairs.values = pairs.values.cwiseMax(0);
  return pairs;
}

RefinedClusters refined_clusters(cuts::CutGraph graph, double dimension, const RawGraph* raw,
                                 std::optional<Index> k, const ClusterOptions& options) {
  const Index n = graph.size();
  const Index each = raw != nullptr ? points_for_each_cluster : nodes_for_each_cluster;
  const Index most = k.value_or(std::clamp<Index>(n / each + 1, 6, most_found_clusters));
  const CutSearch search(std::move(graph), std::min(most, n), options.seed);
  Clustering result;
  if (!k) result.candidates = search.rank_counts(dimension);
  if (!k && raw != nullptr && raw->has_tail)
    blend_wider_scores(*raw, options.seed, result.candidates);
  const Index count = k ? std::min(*k, n) : choose_count(search, dimension, result);
  const Partition start = spectral_start(search.base(), count, options, result);

  const Stage stage("refining clusters");
  const cuts::Objective& objective = search.normalized_cut();
  Partition clusters = search.best(start, count, objective);
  result.refinement = "cut";
  const Totals least(search.graph(), clusters);
  const auto is_within = [&](const Partition& other, double factor) {
    // The whole toll would hide how much better a real gap is among few points.
    const cuts::Objective plain{objective.toll / 4};
    return Totals(search.graph(), other).cost(plain) <= factor * least.cost(plain);
  };
  const bool dangles = raw == nullptr && has_dangling_cluster(clusters, least);
  // Where the clusters hardly touch, there is no border to move.
  if (!dangles && least.cuts.sum() <= objective.toll * static_cast<double>(count))
    return {result, clusters};

  const bool is_uneven = least.counts.maxCoeff() > most_even_share * least.counts.mean();
  if (dangles || (is_uneven && dimension >= cuts::many_dimensions)) {
    Partition balanced =
        search.best(start, count, cuts::Objective::modularity(search.graph(), resolution));
    if (dangles || is_within(balanced, most_balanced_cut)) {
      clusters = std::move(balanced);
      result.refinement = "modularity";
    }
  }
  if (raw != nullptr && raw->sites.dimensions() <= most_mixture_columns) {
    const std::array starts{clusters, search.on_graph(start)};
    if (auto redrawn = mixture_clusters(*raw, starts, [&](const Partition& other) {
          return is_within(other, most_mixture_cut);
        })) {
      clusters = std::move(*redrawn);
      result.refinement = "mixture";
    }
  }
  return {result, clusters};
}

}  // namespace fiedler
