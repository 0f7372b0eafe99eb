#include "learn/cuts/cut_search.hpp"

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "core/progress.hpp"

namespace fiedler::cuts {
namespace {

// The base has at most this many edges, unless a cluster would then have too few of its nodes.
constexpr Index most_base_edges = 120'000;
constexpr Index base_nodes_for_each = 16;

// The trials together work on about this many edges. More find a better cut, seldom a truer one.
constexpr Index trial_edges = 700'000;
constexpr int most_trials = 8;

// The best trial gets a few more V-cycles, unless the graph is so large that they would gain
// little.
constexpr Index cycled_edges = 1'000'000;
constexpr Index most_last_cycles = 2;

// About `count` pieces, or more, none of which has much more than its share of the volume.
Partition agglomerate(const CutGraph& graph, const Objective& objective, Index count,
                      Random& random) {
  const double most = graph.volumes.sum() / (1.5 * static_cast<double>(count));
  Partition pieces = singletons(graph.size());
  for (CutGraph coarse = graph; pieces.count > 3 * count; coarse = contract(graph, pieces)) {
    const Partition groups = aggregate(coarse, {}, most, random);
    if (20 * groups.count > 19 * pieces.count || groups.count < count) break;
    pieces = compose(pieces, groups);
    move_nodes(graph, objective, pieces, 2);
  }
  return pieces;
}

void merge_clusters(const CutGraph& graph, const Objective& objective, Index count,
                    Partition& clusters) {
  if (clusters.count <= count) return;
  clusters = compose(clusters, merge_nodes(contract(graph, clusters), objective, count));
}

// The greatest convex minorant's slopes, by pooling adjacent violators.
Vector rising(const Vector& steps) {
  std::vector<std::pair<double, Index>> pools;  // sums and lengths
  const auto mean = [](const auto& pool) { return pool.first / static_cast<double>(pool.second); };
  for (const double step : steps) {
    std::pair<double, Index> pool{step, 1};
    for (; !pools.empty() && mean(pools.back()) > mean(pool); pools.pop_back()) {
      pool = {pool.first + pools.back().first, pool.second + pools.back().second};
    }
    pools.push_back(pool);
  }
  Vector result(steps.size());
  for (Index first = 0; const auto& pool : pools) {
    result.segment(first, pool.second).setConstant(mean(pool));
    first += pool.second;
  }
  return result;
}

// For each k, the least normalized cut that was met, and the modularity of its partition.
struct CutCurve {
  explicit CutCurve(Index most)
      : costs(Vector::Constant(most + 1, HUGE_VAL)), modularities(Vector::Zero(most + 1)) {}

  void offer(Index k, double cost, double modularity) {
    if (cost >= costs[k]) return;
    costs[k] = cost;
    modularities[k] = modularity;
  }

  Vector costs;
  Vector modularities;
};

// Merges one pair after the other. Nodes move after each merger, or among many clusters after some.
CutCurve descend(const CutGraph& graph, const Objective& objective, Index most, Random& random) {
  constexpr Index moves_for_each_doubling = 8;
  CutCurve curve(most);
  Partition clusters = agglomerate(graph, objective, most, random);
  CutGraph quotient = contract(graph, clusters);
  Partition merged = singletons(clusters.count);  // since the last moves
  for (Index k = most, next_moves = most; k >= 1; --k) {
    const Partition groups = merge_nodes(quotient, objective, k);
    merged = compose(merged, groups);
    quotient = contract(quotient, groups);
    if (k == next_moves) {
      clusters = compose(clusters, merged);
      move_groups(graph, objective, clusters, random);
      quotient = contract(graph, clusters);
      merged = singletons(k);
      next_moves -= std::max<Index>(1, k / moves_for_each_doubling);
    }
    const Totals totals(quotient, singletons(k));
    const double volume = totals.volumes.sum();
    curve.offer(k, totals.cost(objective),
                1 - totals.cuts.sum() / volume - (totals.volumes / volume).squaredNorm());
  }
  return curve;
}

}  // namespace

CutSearch::CutSearch(CutGraph given, Index most_clusters, std::uint64_t seed)
    : levels_{std::move(given)},
      most_clusters_(most_clusters),
      seed_(seed),
      normalized_cut_{graph().edges() > 0 ? graph().weights->coeffs().mean() : 1} {
  Random random(seed);
  const Index fewest = base_nodes_for_each * std::max<Index>(most_clusters, 20);
  const double most = graph().volumes.sum() / static_cast<double>(fewest);
  while (base().edges() > most_base_edges && base().size() > 2 * fewest) {
    Partition groups = aggregate(base(), {}, most, random);
    if (10 * groups.count > 9 * base().size() || groups.count < most_clusters) break;
    CutGraph coarser = contract(base(), groups);
    // In many dimensions the edges hardly merge. Keeping every level would then fill the memory.
    if (levels_.size() > 1 && 2 * base().edges() > levels_.end()[-2].edges()) {
      groups = compose(groups_.back(), groups);
      levels_.pop_back();
      groups_.pop_back();
    }
    levels_.push_back(std::move(coarser));
    groups_.push_back(std::move(groups));
  }
}

Partition CutSearch::on_graph(Partition of_base) const {
  for (std::size_t level = groups_.size(); level-- > 0;) of_base = compose(groups_[level], of_base);
  return of_base;
}

int CutSearch::trials(Index work) const {
  return static_cast<int>(
      std::clamp<Index>(trial_edges / (work * base().edges() + 1), 2, most_trials));
}

Partition CutSearch::best(const Partition& start, Index k, const Objective& objective) const {
  // No partition costs less than the tolls of equal clusters. A start near that needs no rivals.
  const double least = objective.toll * static_cast<double>(k * k) / base().volumes.sum();
  const bool is_clean = start.count == k && Totals(base(), start).cost(objective) < 1.5 * least;
  std::vector<Partition> found(is_clean ? 1 : trials(1));
  std::vector<double> costs(found.size(), HUGE_VAL);
  for_each_part(static_cast<int>(found.size()), [&](int trial) {
    Random random(seed_ + 1 + trial);
    Partition& clusters = found[trial];
    clusters = trial == 0 && start.count == k ? start : agglomerate(base(), objective, k, random);
    for (const Index spare : {2 + k / 3, Index{1}, Index{0}}) {
      merge_clusters(base(), objective, k + spare, clusters);
      move_groups(base(), objective, clusters, random);
    }
    costs[trial] = Totals(base(), clusters).cost(objective);
  });
  Partition clusters = std::move(found[std::ranges::min_element(costs) - costs.begin()]);
  Random random(seed_);
  for (std::size_t level = groups_.size(); level-- > 0;) {
    clusters = compose(groups_[level], clusters);
    move_nodes(levels_[level], objective, clusters, 5);
  }
  const Index cycles = std::min(cycled_edges / (graph().edges() + 1), most_last_cycles);
  for (Index cycle = 0; cycle < cycles; ++cycle) move_groups(graph(), objective, clusters, random);
  return clusters;
}

// Let c(k) be the least normalized cut with k clusters. Then c(k) / k is their mean conductance,
// and c(k + 1) - c(k) is what one more would cost. The gap at k is the ratio of the two, each
// raised by a floor. The score favours, a little, counts that are small and that explain much of
// the graph.
std::vector<ClusterCount> CutSearch::rank_counts(double dimension) const {
  // The floor grows with the squared ratio of a neighbourhood's radius to the cloud's, which is
  // about the first eigenvalue of a cloud without clusters. Far below it, all cuts are as good.
  constexpr double neighborhood = 15;
  const double ratio = std::pow(std::min(neighborhood / static_cast<double>(graph().size()), 1.0),
                                2 / std::max(dimension, 2.0));
  const double floor = 0.003 * ratio + 0.05 * ratio * ratio;
  constexpr double parsimony = 0.03;
  constexpr double least_modularity =
      0.25;  // or a small cluster beside a large one would not count
  const Stage stage("choosing k");
  const Index most = most_clusters_;
  std::vector<CutCurve> curves(trials(12), CutCurve(most));
  for_each_part(static_cast<int>(curves.size()), [&](int trial) {
    Random random(seed_ + 1 + trial);
    curves[trial] = descend(base(), normalized_cut_, most, random);
  });
  CutCurve best(most);
  for (const CutCurve& curve : curves) {
    for (Index k = 1; k <= most; ++k) best.offer(k, curve.costs[k], curve.modularities[k]);
  }
  const Vector steps = rising(best.costs.tail(most - 1) - best.costs.segment(1, most - 1));
  std::vector<ClusterCount> counts;
  for (Index k = 2; k < most; ++k) {
    const auto size = static_cast<double>(k);
    const double gap = (std::max(steps[k - 1], 0.0) + floor) / (best.costs[k] / size + floor);
    const double weight =
        std::sqrt(std::max(best.modularities[k], least_modularity)) / std::pow(size, parsimony);
    // In many dimensions all cuts cost about the same, and a small k has a gap from that alone.
    const double baseline = dimension >= many_dimensions ? even_gap(k) : 1;
    counts.push_back(
        {k, gap > least_lead * even_gap(k) ? std::log(gap / baseline) * weight : 0, gap});
  }
  return counts;
}

}  // namespace fiedler::cuts
