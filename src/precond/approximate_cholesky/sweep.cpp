#include "precond/approximate_cholesky/sweep.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "core/progress.hpp"

namespace fiedler::elimination {
namespace {

// Columns are sorted into runs within windows of so many entries. A longer window gives longer
// runs, and scatters the rows more.
constexpr Index window_entries = 8192;

// The stable order of the items by a key that is small.
template <class Key>
Indices counting_order(const Indices& items, const Key& key) {
  std::int32_t largest = 0;
  for (const std::int32_t item : items) largest = std::max(largest, key(item));
  Indices starts(largest + 2);
  for (const std::int32_t item : items) ++starts[key(item) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Indices order(items.size());
  for (const std::int32_t item : items) order[starts[key(item)]++] = item;
  return order;
}

}  // namespace

Columns Sweep::run(const Remainder& graph, Range range, const Rules& rules, Random random) {
  graph_ = &graph;
  rules_ = rules;
  nodes.reserve(graph.nodes);
  for (Index i = 0; i < graph.nodes; ++i) {
    const std::int32_t degree = graph.rows[i].degree;
    nodes[i] = {degree, 0, rules.depth * static_cast<int>(degree > rules.degree), -1};
  }
  std::fill_n(slots.reserve(graph.nodes + 1), graph.nodes + 1, 0);
  if (graph.is_grounded) std::fill_n(gained_ground.reserve(graph.nodes), graph.nodes, 0);

  Index candidates = 0;
  Index arcs = 0;
  for (Index i = range.begin; i < range.end; ++i) {
    const int is_candidate = graph.rows[i].degree <= rules.degree ? 1 : 0;
    candidates += is_candidate;
    arcs += Index{is_candidate} * graph.rows[i].degree;
  }
  Columns columns;
  reserve_huge(columns.entries, arcs);
  reserve_huge(columns.inverse_pivots, candidates);
  fill_nodes.reserve(arcs);
  fill_arcs.reserve(arcs);
  eliminated.clear();
  fill_count = pending_count_ = 0;

  constexpr Index nodes_ahead = 6;
  const bool is_scattered = graph.nodes > 100'000;  // their states then leave L2
  const bool is_shared = range.size() < graph.nodes;
  for (auto node = static_cast<std::int32_t>(range.begin); node < range.end; ++node) {
    if (const Index later = node + nodes_ahead;
        is_scattered && later < range.end && graph.rows[later].degree <= rules.degree) {
      for (const Arc arc : graph.neighbors(later)) __builtin_prefetch(&nodes[arc.node()]);
    }
    const Node& state = nodes[node];
    if (std::max(state.degree - rules.grown_degree, state.depth + 1 - rules.depth) > 0) continue;
    if (is_shared && yields_to_other_part(graph, range, node)) continue;
    const int degree = gather(node);
    if (degree < 0) continue;
    eliminate(node, degree, random);
    if (window_size_ + std::ssize(window_) >= window_entries) flush(columns);
  }
  flush(columns);
  return columns;
}

bool yields_to_other_part(const Remainder& graph, Range part, Index node) {
  const auto rank = [&](Index i) { return std::pair(graph.rows[i].degree, mix_bits(i)); };
  return std::ranges::any_of(graph.neighbors(node), [&](Arc arc) {
    return (arc.node() < part.begin || arc.node() >= part.end) && rank(arc.node()) < rank(node);
  });
}

// Moves the node's edges into the star, and returns their number. It returns -1 if a neighbour of
// lower degree is still to come, and should go first.
int Sweep::gather(std::int32_t node) {
  Node* const states = nodes.data();
  Arc* const star = star_.reserve(Index{graph_->rows[node].degree} + states[node].fill);
  const int last_depth = rules_.depth - 1;
  int degree = 0;
  auto lowest = std::numeric_limits<std::uint32_t>::max();
  for (const Arc arc : graph_->neighbors(node)) {
    star[degree] = arc;
    const Node& other = states[arc.node()];
    degree += other.depth >= 0 ? 1 : 0;
    const std::int32_t is_past = ((arc.node() - node) | (last_depth - other.depth)) >> 31;
    lowest = std::min(lowest, static_cast<std::uint32_t>(other.degree | is_past));
  }
  constexpr int exact_degree = 3;  // up to which an elimination adds no edge on balance
  constexpr double lower_share = 0.9;
  if (states[node].degree > exact_degree && lowest < lower_share * states[node].degree) return -1;
  if (states[node].pending < 0) return degree;

  for (int i = 0; i < degree; ++i) slots[star[i].node()] = i;
  for (std::int32_t next = states[node].pending; next >= 0; next = pending_[next].previous) {
    const Arc arc = pending_[next].arc;
    Node& other = states[arc.node()];
    if (other.depth < 0) continue;
    --other.fill;
    std::uint32_t& slot = slots[arc.node()];
    if (std::cmp_less(slot, degree) && star[slot].node() == arc.node()) {
      if (graph_->is_signed) {
        const double gain = cancelled(star[slot].weight(), arc.weight());
        gained_ground[node] += gain;
        gained_ground[arc.node()] += gain;
      }
      star[slot] = Arc(arc.node(), star[slot].weight() + arc.weight());
      --other.degree;
    } else {
      slot = degree;
      star[degree++] = arc;
    }
  }
  return degree;
}

void Sweep::eliminate(std::int32_t node, int degree, Random& random) {
  Node* const states = nodes.data();
  star_.close(degree, graph_->is_grounded ? graph_->ground[node] + gained_ground[node] : 0);
  const std::span<const Arc> arcs = star_.arcs();
  const auto length = static_cast<std::int32_t>(arcs.size());
  const std::int32_t depth = std::exchange(states[node].depth, -1);
  for (const Arc arc : arcs) {
    Node& other = states[arc.node()];
    --other.degree;
    other.depth = std::max(other.depth, depth + 1);
  }
  if (const double share = star_.ground_share(); share > 0) {
    for (const Arc arc : arcs) gained_ground[arc.node()] += std::abs(arc.weight()) * share;
  }
  window_.push_back({node, depth, length, window_size_, star_.inverse_pivot()});
  star_.write_column(window_entries_.reserve(window_size_ + length, window_size_) + window_size_);
  window_size_ += length;

  const Index room = fill_count + rules_.splitting.most_edges(length);
  std::int32_t* const new_nodes = fill_nodes.reserve(room, fill_count) + fill_count;
  Arc* const new_arcs = fill_arcs.reserve(room, fill_count) + fill_count;
  const int count = star_.write_edges(rules_.splitting, random, new_nodes, new_arcs);
  fill_count += count;

  Pending* const pending = pending_.reserve(pending_count_ + 2 * Index{count} + 1, pending_count_);
  auto next = static_cast<std::int32_t>(pending_count_);
  const auto attach = [&, closed = rules_.depth](std::int32_t from, Arc arc) {
    Node& state = states[from];
    ++state.degree;
    ++state.fill;
    pending[next] = {arc, state.pending};
    state.pending = next;  // it is never read unless the entry is kept
    next += static_cast<int>(from > node) & static_cast<int>(state.depth < closed);
  };
  for (int i = 0; i < count; ++i) {
    const std::int32_t from = new_nodes[i];
    const Arc arc = new_arcs[i];
    attach(from, arc);
    attach(arc.node(), arc.toward(from));
  }
  pending_count_ = next;
}

// Columns of one depth do not depend on each other, so they may be sorted by length.
void Sweep::flush(Columns& columns) {
  Indices order(window_.size());
  std::iota(order.begin(), order.end(), 0);
  order = counting_order(order, [&](std::int32_t i) { return window_[i].length; });
  order = counting_order(order, [&](std::int32_t i) { return window_[i].depth; });
  columns.entries.resize(columns.entries.size() + window_size_);
  Multiplier* entry = columns.entries.data() + columns.entries.size() - window_size_;
  for (const std::int32_t i : order) {
    const Waiting& column = window_[i];
    if (columns.runs.empty() || columns.runs.back().length != column.length) {
      columns.runs.push_back({0, column.length});
    }
    ++columns.runs.back().columns;
    entry = std::copy_n(window_entries_.data() + column.start, column.length, entry);
    columns.inverse_pivots.push_back(column.inverse_pivot);
    eliminated.push_back(column.node);
  }
  window_.clear();
  window_size_ = 0;
  checkpoint();
}

}  // namespace fiedler::elimination
