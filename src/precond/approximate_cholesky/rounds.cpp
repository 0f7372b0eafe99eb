// Elimination in rounds. Each round sweeps over the remainder in its order, which keeps the work in
// cache, eliminates nodes of low degree, and builds a smaller remainder from the other nodes.
#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <limits>
#include <new>
#include <utility>

#include "core/progress.hpp"
#include "fiedler/runtime.hpp"
#include "precond/approximate_cholesky/expander.hpp"
#include "precond/approximate_cholesky/sweep.hpp"

namespace fiedler::elimination {
namespace {

// Each part needs arrays as long as the remainder, in the set-up and in every substitution.
constexpr int most_parts = 8;

// A part of a round should have so many arcs, or its substitutions are too short for a thread.
constexpr Index least_arcs_of_part = 100'000;

Index affordable_parts(Index arcs) {
  return std::min<Index>({arcs / least_arcs_of_part, most_parts, threads()});
}

// Rows are addressed with 32 bits. Position 0 stays free, so that it can mean "none".
Arc* reserve_arcs(Remainder& graph, Index count) {
  if (count >= std::numeric_limits<std::uint32_t>::max()) throw std::bad_alloc();
  return graph.arcs.reserve(count + 1);
}

Remainder graph_of(const SparseMatrix& matrix, const Vector& scaling) {
  Remainder graph;
  graph.nodes = static_cast<std::int32_t>(matrix.rows());
  graph.rows.reserve(graph.nodes);
  graph.ground.reserve(graph.nodes);
  Arc* const arcs = reserve_arcs(graph, matrix.outerIndexPtr()[graph.nodes]);
  const double* scales = scaling.size() == 0 ? nullptr : scaling.data();
  std::atomic<bool> is_signed = false;
  std::atomic<bool> is_grounded = false;
  for_each_share(graph.nodes, 20, [&](Range range) {
    double least_weight = 0;
    double most_ground = 0;
    for (Index row = range.begin; row < range.end; ++row) {
      const auto start = static_cast<std::uint32_t>(matrix.outerIndexPtr()[row]);
      std::int32_t degree = 0;
      double diagonal = 0;
      double sum = 0;
      for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
        const double value =
            scales == nullptr ? entry.value() : entry.value() * scales[entry.col()] * scales[row];
        const double on_diagonal = value * static_cast<double>(entry.col() == row);
        const double weight = on_diagonal - value;
        arcs[start + degree] = Arc(entry.index(), weight);
        degree += static_cast<int>(entry.col() != row) & static_cast<int>(entry.value() != 0);
        diagonal += on_diagonal;
        sum += std::abs(weight);
        least_weight = std::min(least_weight, weight);
      }
      graph.rows[row] = {start, degree};
      // The rounding of a Laplacian's diagonal could outweigh its weak edges.
      const double rounding = std::numeric_limits<double>::epsilon() * (4 + 0.25 * degree) * sum;
      graph.ground[row] = diagonal - sum > rounding ? diagonal - sum : 0;
      most_ground = std::max(most_ground, graph.ground[row]);
    }
    if (least_weight < 0) is_signed = true;
    if (least_weight < 0 || most_ground > 0) is_grounded = true;
  });
  graph.is_signed = is_signed;
  graph.is_grounded = is_grounded;
  return graph;
}

// The number of nodes of each degree.
struct Census {
  explicit Census(const Remainder& graph) {
    for (Index node = 0; node < graph.nodes; ++node) {
      const std::int32_t degree = graph.rows[node].degree;
      if (degree >= std::ssize(counts)) counts.resize(degree + 1);
      ++counts[degree];
      arcs += degree;
    }
    nodes = graph.nodes;
  }

  // The least degree that this share of the nodes does not exceed.
  [[nodiscard]] int quantile(double share) const {
    int degree = 0;
    for (double sum = counts[0]; sum < share * nodes;) sum += counts[++degree];
    return degree;
  }

  Indices counts;
  Index arcs = 0;
  double nodes = 0;
};

// An error in a late round spreads over many nodes, and costs few edges to avoid. So the edges are
// split more as the graph shrinks. All this was tuned on the workloads of bench/sparse_solves.py.
Rules rules_for(const Census& now, const Census& first) {
  constexpr int doubled_from_degree = 24;
  const double left = now.nodes / first.nodes;
  Rules rules;
  rules.degree = now.quantile(0.5);
  rules.grown_degree = rules.degree + rules.degree / 4;
  rules.depth = 1 + rules.degree / 5;
  rules.splitting.heavy = std::min(100.0, 10 * std::pow(left, -0.3));
  const bool has_room =
      static_cast<double>(now.arcs) <= static_cast<double>(first.arcs) * std::sqrt(left);
  if (has_room && rules.degree >= doubled_from_degree) rules.splitting.least = 2;
  return rules;
}

// Consecutive nodes with about equal numbers of arcs at those of at most this degree.
std::vector<Range> cut(const Remainder& graph, int parts, int degree) {
  if (parts == 1) return {{0, graph.nodes}};
  constexpr Index most_pieces = 1024;
  const Index piece = graph.nodes / most_pieces + 1;
  const auto first_node = [&](Index i) { return std::min<Index>(i * piece, graph.nodes); };
  std::vector<double> costs(most_pieces);
  for_each_share(most_pieces, static_cast<double>(piece), [&](Range pieces) {
    for (Index i = pieces.begin; i < pieces.end; ++i) {
      Index cost = 0;
      for (Index node = first_node(i); node < first_node(i + 1); ++node) {
        cost += graph.rows[node].degree <= degree ? Index{graph.rows[node].degree} + 2 : 0;
      }
      costs[i] = static_cast<double>(cost);
    }
  });
  std::vector<Range> ranges = balanced_shares(costs, parts);
  for (Range& range : ranges) range = {first_node(range.begin), first_node(range.end)};
  return ranges;
}

// As many parts as are worth a thread, and leave most candidates free. In a dense graph without
// locality nearly all would yield, and the round would achieve little.
std::vector<Range> parts_of_round(const Remainder& graph, Index arcs, int degree) {
  constexpr Index probes = 512;
  constexpr double most_yielding_share = 0.6;
  for (Index parts = affordable_parts(arcs); parts > 1; parts /= 2) {
    std::vector<Range> ranges = cut(graph, static_cast<int>(parts), degree);
    double candidates = 0;
    double yielding = 0;
    for (const Range range : ranges) {
      for (Index node = range.begin; node < range.end; node += 1 + graph.nodes / probes) {
        if (graph.rows[node].degree > degree) continue;
        ++candidates;
        if (yields_to_other_part(graph, range, node)) ++yielding;
      }
    }
    if (yielding < most_yielding_share * candidates) return ranges;
  }
  return {{0, graph.nodes}};
}

class Elimination {
 public:
  Elimination(const SparseMatrix& matrix, const Vector& scaling, std::uint64_t seed)
      : graph_(graph_of(matrix, scaling)), random_(seed) {}

  Factor run() && {
    const Census first(graph_);
    for (Census census = first; graph_.nodes > 0; census = Census(graph_)) {
      if (ends_as_expander(census, first)) break;
      const Rules rules = rules_for(census, first);
      sweep(rules, parts_of_round(graph_, census.arcs, rules.degree));
      number_survivors();
      spread_fill();
      merge_rows(census.arcs);
      std::swap(graph_, next_);
    }
    graph_ = {};
    next_ = {};
    sweeps_.clear();
    translate_rows();
    return std::move(factor_);
  }

 private:
  // A remainder is tested if it is large and dense, and the last round has left most of its edges.
  bool ends_as_expander(const Census& now, const Census& first) {
    constexpr Index least_arcs = 100'000;
    constexpr double least_degree = 12;
    constexpr double kept_share = 0.85;
    const auto arcs = static_cast<double>(now.arcs);
    const bool stagnates = arcs > kept_share * std::exchange(arcs_before_, arcs);
    if (!stagnates || now.arcs < std::max(least_arcs, first.arcs / 4) ||
        arcs < least_degree * now.nodes) {
      return false;
    }
    factor_.expander = Expander::of(graph_, random_.bits());
    if (!factor_.expander) return false;
    Columns& columns = factor_.rounds.emplace_back(1)[0];
    columns.first = placed_;
    columns.runs.push_back({graph_.nodes, 0});
    columns.inverse_pivots.assign(graph_.nodes, 1);
    for (std::int32_t& fate : fates_.emplace_back(graph_.nodes)) fate = ~placed_++;
    return true;
  }

  void sweep(const Rules& rules, const std::vector<Range>& ranges) {
    const auto parts = static_cast<int>(ranges.size());
    sweeps_.resize(parts);
    factor_.parts = std::max(factor_.parts, parts);
    Round& round = factor_.rounds.emplace_back(parts);
    const std::uint64_t seed = random_.bits();
    for_each_part(parts, [&](int part) {
      round[part] = sweeps_[part].run(graph_, ranges[part], rules, Random(seed + part));
    });
    Indices& fates = fates_.emplace_back();
    reserve_huge(fates, graph_.nodes);
    fates.resize(graph_.nodes);
    for (int part = 0; part < parts; ++part) {
      round[part].first = placed_;
      for (const std::int32_t node : sweeps_[part].eliminated) fates[node] = ~placed_++;
    }
  }

  // Each survivor gets room for its old arcs, followed by each sweep's new ones. A sweep's count of
  // those becomes the position of the first.
  void number_survivors() {
    Indices& fates = fates_.back();
    survivors_.reserve(graph_.nodes);
    std::int32_t count = 0;
    for (std::int32_t node = 0; node < graph_.nodes; ++node) {
      survivors_[count] = node;
      const std::int32_t survives = fates[node] == 0 ? 1 : 0;
      fates[node] |= count & -survives;
      count += survives;
    }
    next_.nodes = count;
    next_.is_signed = graph_.is_signed;
    next_.is_grounded = graph_.is_grounded;
    next_.rows.reserve(count);
    if (next_.is_grounded) next_.ground.reserve(count);
    Index end = 1;
    for (std::int32_t i = 0; i < count; ++i) {
      const std::int32_t node = survivors_[i];
      const Index start = end;
      end += graph_.rows[node].degree;
      for (Sweep& sweep : sweeps_) {
        end += std::exchange(sweep.nodes[node].fill, static_cast<std::uint32_t>(end));
      }
      next_.rows[i] = {static_cast<std::uint32_t>(start), static_cast<std::int32_t>(end - start)};
    }
    reserve_arcs(next_, end);
  }

  void spread_fill() {
    for_each_part(static_cast<int>(sweeps_.size()), [&](int part) {
      const Sweep& sweep = sweeps_[part];
      const std::int32_t* fates = fates_.back().data();
      Arc* const arcs = next_.arcs.data();
      const auto ends_of = [&](Index i) {
        return std::array{sweep.fill_nodes[i], sweep.fill_arcs[i].node()};
      };
      for (Index i = 0; i < sweep.fill_count; ++i) {
        // In a network the ends lie anywhere, so the two steps to their rows are fetched ahead.
        if (constexpr Index ahead = 12; i + 2 * ahead < sweep.fill_count) {
          for (const std::int32_t end : ends_of(i + 2 * ahead)) {
            __builtin_prefetch(&sweep.nodes[end]);
            __builtin_prefetch(fates + end);
          }
          for (const std::int32_t end : ends_of(i + ahead)) {
            __builtin_prefetch(arcs + sweep.nodes[end].fill);
          }
        }
        const std::int32_t from = sweep.fill_nodes[i];
        const Arc arc = sweep.fill_arcs[i];
        const std::int32_t new_from = fates[from];
        const std::int32_t new_to = fates[arc.node()];
        if ((new_from | new_to) < 0) continue;
        arcs[sweep.nodes[from].fill++] = arc.toward(new_to);
        arcs[sweep.nodes[arc.node()].fill++] = arc.toward(new_from);
      }
    });
  }

  // Rows are merged apart from each other, so this takes threads even after a single sweep.
  void merge_rows(Index arcs) {
    const auto parts = static_cast<int>(std::max<Index>(affordable_parts(arcs), 1));
    const std::vector<Range> ranges = cut(next_, parts, std::numeric_limits<int>::max());
    merge_slots_.resize(parts);
    for_each_part(parts, [&](int part) {
      if (ranges[part].size() == 0) return;
      merge_rows(ranges[part], merge_slots_[part].reserve(next_.nodes + 1));
    });
  }

  // Joins old and new arcs in place, and closes the gaps. No branch depends on an arc.
  void merge_rows(Range range, std::uint32_t* slots) {
    std::fill_n(slots++, next_.nodes + 1, 0);  // the eliminated nodes share slots[-1]
    const std::int32_t* fates = fates_.back().data();
    Arc* const arcs = next_.arcs.data();
    const bool is_signed = graph_.is_signed;
    std::uint32_t end = next_.rows[range.begin].start;
    for (Index i = range.begin; i < range.end; ++i) {
      if (i % 4096 == 0) checkpoint();
      const std::int32_t node = survivors_[i];
      const std::span<const Arc> old = graph_.neighbors(node);
      const std::uint32_t start = end;
      for (const Arc arc : old) {
        const std::int32_t to = fates[arc.node()];
        arcs[end] = arc.toward(to);
        slots[to | to >> 31] = end;
        end += to >= 0 ? 1 : 0;
      }
      double ground = 0;
      for (const Arc arc : next_.neighbors(i).subspan(old.size())) {
        const std::uint32_t known = slots[arc.node()];
        const std::uint32_t slot = std::min(known - start, end - start) + start;
        arcs[end] = Arc(0, 0);
        const double weight = arcs[slot].weight();
        if (is_signed) ground += cancelled(weight, arc.weight());
        arcs[slot] = Arc(arc.node(), weight + arc.weight());
        slots[arc.node()] = slot;
        end += known < start ? 1 : 0;
      }
      next_.rows[i] = {start, static_cast<std::int32_t>(end - start)};
      if (!graph_.is_grounded) continue;
      for (const Sweep& sweep : sweeps_) ground += sweep.gained_ground[node];
      next_.ground[i] = graph_.ground[node] + ground;
    }
  }

  // From the last round to the first, fates become places, and so do the rows of the entries.
  void translate_rows() {
    Indices later{0};
    for (Index i = std::ssize(fates_) - 1; i >= 0; --i) {
      Indices& places = fates_[i];
      for_each_share(std::ssize(places), 1, [&](Range range) {
        for (std::int32_t& fate : std::span(places).subspan(range.begin, range.size())) {
          const std::int32_t gone = fate >> 31;
          fate = (~fate & gone) | (later[fate & ~gone] & ~gone);
        }
      });
      Round& round = factor_.rounds[i];
      for_each_part(static_cast<int>(round.size()), [&](int part) {
        for (Multiplier& entry : round[part].entries) entry.row = places[entry.row];
      });
      later = std::move(places);
    }
    if (!fates_.empty()) factor_.places = std::move(later);
  }

  Remainder graph_;
  Remainder next_;
  Random random_;
  std::vector<Sweep> sweeps_;
  std::vector<Buffer<std::uint32_t>> merge_slots_;
  Buffer<std::int32_t> survivors_;  // the node of graph_ for each node of next_
  // For each round and node: its number in the next round, or the complement of its place.
  std::vector<Indices> fates_;
  std::int32_t placed_ = 0;
  double arcs_before_ = HUGE_VAL;  // the last round
  Factor factor_;
};

}  // namespace

Factor factorize(const SparseMatrix& matrix, const Vector& scaling, std::uint64_t seed) {
  return Elimination(matrix, scaling, seed).run();
}

}  // namespace fiedler::elimination
