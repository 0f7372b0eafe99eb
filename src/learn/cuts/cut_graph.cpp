#include "learn/cuts/cut_graph.hpp"

#include <algorithm>
#include <cstring>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "core/sparse_algebra.hpp"

namespace fiedler::cuts {
namespace {

using sparse_algebra::Entry;
using sparse_algebra::RowSums;

// Rows are read in no order, so each would begin with a miss of the cache.
void prefetch_row(const SparseMatrix& matrix, Index row) {
  const Index first = matrix.outerIndexPtr()[row];
  __builtin_prefetch(matrix.innerIndexPtr() + first);
  __builtin_prefetch(matrix.valuePtr() + first);
  __builtin_prefetch(matrix.valuePtr() + first + line);
}

// Calls visit(node) for the listed nodes, whose rows are fetched ahead.
template <class Visit>
void visit_rows(const SparseMatrix& matrix, std::span<const std::int32_t> nodes,
                const Visit& visit) {
  constexpr std::size_t ahead = 8;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (i + 2 * ahead < nodes.size())
      __builtin_prefetch(matrix.outerIndexPtr() + nodes[i + 2 * ahead]);
    if (i + ahead < nodes.size()) prefetch_row(matrix, nodes[i + ahead]);
    if (i % 4096 == 0) checkpoint();
    visit(nodes[i]);
  }
}

struct Tie {
  std::int32_t to;
  double weight;
};

struct Merger {
  double change;
  std::int32_t first;
  std::int32_t second;

  auto operator<=>(const Merger&) const = default;
};

// A node without edges may merge with the smallest other one.
std::vector<Merger> list_mergers(const CutGraph& graph, const Objective& objective) {
  const Vector cuts = *graph.weights * Vector::Ones(graph.size());
  const Vector& volumes = objective.volumes(graph);
  Indices rising = all_rows(graph.size());
  std::ranges::partial_sort(rising, rising.begin() + 2, {}, [&](Index i) { return volumes[i]; });
  std::vector<Merger> mergers;
  const auto offer = [&](std::int32_t a, std::int32_t b, double weight) {
    mergers.push_back({objective.cost(cuts[a] + cuts[b] - 2 * weight, volumes[a] + volumes[b]) -
                           objective.cost(cuts[a], volumes[a]) -
                           objective.cost(cuts[b], volumes[b]),
                       a, b});
  };
  for (std::int32_t node = 0; node < graph.size(); ++node) {
    if (cuts[node] == 0) offer(node, rising[node == rising[0] ? 1 : 0], 0);
    for (Entry edge(*graph.weights, node); edge; ++edge) {
      if (edge.index() > node) offer(node, edge.index(), edge.value());
    }
  }
  return mergers;
}

}  // namespace

Totals::Totals(const CutGraph& graph, const Partition& clusters)
    : cuts(Vector::Zero(clusters.count)), volumes(cuts), counts(cuts) {
  for (Index node = 0; const std::int32_t own : clusters.labels) {
    double cut = 0;
    for (Entry edge(*graph.weights, node); edge; ++edge) {
      cut += static_cast<double>(clusters.labels[edge.col()] != own) * edge.value();
    }
    cuts[own] += cut;
    if (cut > 0) border.push_back(static_cast<std::int32_t>(node));
    counts[own] += graph.counts[node];
    volumes[own] += graph.volumes[node++];
  }
}

double Totals::cost(const Objective& objective) const {
  double sum = 0;
  for (Index i = 0; i < cuts.size(); ++i)
    sum += objective.cost(cuts[i], objective.volumes(*this)[i]);
  return sum;
}

CutGraph contract(const CutGraph& graph, const Partition& groups) {
  Vector volumes = Vector::Zero(groups.count);
  Vector counts = volumes;
  Indices starts(groups.count + 2);
  for (Index node = 0; const std::int32_t group : groups.labels) {
    counts[group] += graph.counts[node];
    volumes[group] += graph.volumes[node++];
    ++starts[group + 2];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Indices members(graph.size());
  for (std::int32_t node = 0; const std::int32_t group : groups.labels) {
    members[starts[group + 1]++] = node++;
  }

  // Each part writes into room for the most that it could need, and the gaps are then closed. Pages
  // that stay untouched cost nothing, so this takes half the memory of lists that are stacked.
  const int parts = parts_for(5 * static_cast<double>(graph.edges()));
  const auto members_of = [&](Range own) {
    return std::span(members).subspan(starts[own.begin], starts[own.end] - starts[own.begin]);
  };
  std::vector<Index> firsts{0};
  for (int part = 0; part < parts; ++part) {
    const Range own = share(groups.count, part, parts);
    Index most = 0;
    for (const std::int32_t node : members_of(own)) most += graph.weights->row(node).nonZeros();
    firsts.push_back(firsts.back() + std::min(most, own.size() * groups.count));
  }
  const auto weights = std::make_shared<SparseMatrix>(groups.count, groups.count);
  sparse_algebra::allocate_entries(*weights, firsts.back());
  int* rows = weights->outerIndexPtr();
  int* columns = weights->innerIndexPtr();
  double* values = weights->valuePtr();
  for_each_part(parts, [&](int part) {
    const Range own = share(groups.count, part, parts);
    RowSums sums(groups.count);
    Index place = starts[own.begin];
    Index next = firsts[part];
    visit_rows(*graph.weights, members_of(own), [&](std::int32_t node) {
      for (Entry edge(*graph.weights, node); edge; ++edge) {
        sums.add(groups.labels[edge.col()], edge.value());
      }
      const std::int32_t group = groups.labels[node];
      if (++place < starts[group + 1]) return;
      sums.drain([&](std::int32_t other, double weight) {
        if (other == group) return;
        columns[next] = other;
        values[next++] = weight;
        ++rows[group + 1];
      });
    });
  });
  std::partial_sum(rows, rows + groups.count + 1, rows);
  for (int part = 1; part < parts; ++part) {
    const Range own = share(groups.count, part, parts);
    const std::size_t count = rows[own.end] - rows[own.begin];
    std::memmove(columns + rows[own.begin], columns + firsts[part], count * sizeof(int));
    std::memmove(values + rows[own.begin], values + firsts[part], count * sizeof(double));
  }
  weights->resizeNonZeros(rows[groups.count]);
  return {weights, std::move(volumes), std::move(counts)};
}

// A node that is still alone joins the group to which it has the most weight for that group's
// volume. If that one is full, it takes no group that is much worse.
Partition aggregate(const CutGraph& graph, const Indices& clusters, double most, Random& random) {
  constexpr double worst_share = 0.3;
  Indices groups = all_rows(graph.size());
  Vector volumes = graph.volumes;
  RowSums sums(graph.size());
  std::vector<char> leads(graph.size());
  visit_rows(*graph.weights, shuffled(graph.size(), random.bits()), [&](std::int32_t node) {
    if (leads[node] != 0) return;
    for (Entry edge(*graph.weights, node); edge; ++edge) {
      if (clusters.empty() || clusters[edge.col()] == clusters[node]) {
        sums.add(groups[edge.col()], edge.value());
      }
    }
    double strongest = 0;
    Tie best{-1, 0};
    sums.drain([&](std::int32_t group, double weight) {
      const double pull = weight / volumes[group];
      strongest = std::max(strongest, pull);
      if (pull > best.weight && volumes[group] + volumes[node] <= most) best = {group, pull};
    });
    if (best.weight <= worst_share * strongest) return;
    groups[node] = best.to;
    volumes[best.to] += volumes[node];
    leads[best.to] = 1;
  });
  Partition result{Indices(graph.size())};
  for (Index node = 0; node < graph.size(); ++node) {
    if (groups[node] == node) result.labels[node] = static_cast<std::int32_t>(result.count++);
  }
  result.labels = pick(result.labels, groups);
  return result;
}

void move_nodes(const CutGraph& graph, const Objective& objective, Partition& clusters,
                int most_sweeps) {
  constexpr double least_gain = 1e-12;  // of the costs, so that rounding moves no node
  Indices& labels = clusters.labels;
  Totals totals(graph, clusters);
  Vector& cuts = totals.cuts;
  Vector& volumes = objective.volumes(totals);
  Indices sizes(clusters.count);
  for (const std::int32_t label : labels) ++sizes[label];

  RowSums sums(clusters.count);
  std::vector<Tie> ties;
  std::vector<char> waiting(graph.size());
  Indices next = std::move(totals.border);
  for (const std::int32_t node : next) waiting[node] = 1;
  const auto visit = [&](std::int32_t node) {
    waiting[node] = 0;
    const std::int32_t own = labels[node];
    double inside = 0;
    double outside = 0;
    for (Entry edge(*graph.weights, node); edge; ++edge) {
      if (labels[edge.col()] == own) {
        inside += edge.value();
      } else {
        outside += edge.value();
        sums.add(labels[edge.col()], edge.value());
      }
    }
    ties.clear();
    sums.drain([&](std::int32_t other, double weight) { ties.push_back({other, weight}); });
    const double volume = objective.volumes(graph)[node];
    if (ties.empty() || sizes[own] == 1 || volumes[own] - volume < 1e-9 * volume) return;

    const double before = objective.cost(cuts[own], volumes[own]);
    const double cut_left = cuts[own] + inside - outside;
    const double leaving = objective.cost(cut_left, volumes[own] - volume) - before;
    double best = -least_gain * before;
    Tie target{-1, 0};
    for (const auto& [other, weight] : ties) {
      const double cut = cuts[other] + inside + outside - 2 * weight;
      const double change = leaving + objective.cost(cut, volumes[other] + volume) -
                            objective.cost(cuts[other], volumes[other]);
      if (change >= best) continue;
      best = change;
      target = {other, cut};
    }
    if (target.to < 0) return;
    labels[node] = target.to;
    cuts[own] = cut_left;
    cuts[target.to] = target.weight;
    volumes[own] -= volume;
    volumes[target.to] += volume;
    --sizes[own];
    ++sizes[target.to];
    for (Entry edge(*graph.weights, node); edge; ++edge) {
      if (labels[edge.col()] != target.to && std::exchange(waiting[edge.col()], 1) == 0) {
        next.push_back(edge.index());
      }
    }
  };
  for (int sweep = 0; sweep < most_sweeps && !next.empty(); ++sweep) {
    visit_rows(*graph.weights, std::exchange(next, {}), visit);
  }
}

void move_groups(const CutGraph& graph, const Objective& objective, Partition& clusters,
                 Random& random) {
  const Partition groups = aggregate(graph, clusters.labels, HUGE_VAL, random);
  if (groups.count > clusters.count && 10 * groups.count < 9 * graph.size()) {
    Partition coarse{Indices(groups.count), clusters.count};
    for (Index node = 0; const std::int32_t group : groups.labels) {
      coarse.labels[group] = clusters.labels[node++];
    }
    move_groups(contract(graph, groups), objective, coarse, random);
    clusters = compose(groups, coarse);
  }
  move_nodes(graph, objective, clusters);
}

// Far from the goal, each round merges many pairs. They share no node where that is possible.
Partition merge_nodes(CutGraph graph, const Objective& objective, Index count) {
  Partition clusters = singletons(graph.size());
  while (clusters.count > count) {
    Index wanted = 1 + (clusters.count - count) / 8;
    std::vector<Merger> mergers = list_mergers(graph, objective);
    if (wanted == 1) mergers = {*std::ranges::min_element(mergers)};
    std::ranges::sort(mergers);
    DisjointSets merged(clusters.count);
    std::vector<char> used(clusters.count);
    for (const bool apart : {true, false}) {
      for (const auto& [change, a, b] : mergers) {
        if (wanted == 0) break;
        if ((apart && used[a] + used[b] > 0) || !merged.unite(a, b)) continue;
        used[a] = used[b] = 1;
        --wanted;
      }
    }
    const Partition groups = std::move(merged).partition();
    clusters = compose(clusters, groups);
    graph = contract(graph, groups);
  }
  return clusters;
}

}  // namespace fiedler::cuts
