#include "graph/subgraph.hpp"

#include <utility>

#include "core/ranks/sparse_shard.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {
namespace {

// The listed rows and columns of an operator.
class Restriction final : public Operator {
 public:
  Restriction(const Operator& whole, Indices rows) : whole_(whole), rows_(std::move(rows)) {}

  [[nodiscard]] Index size() const override { return std::ssize(rows_); }

  void multiply(ConstBlock x, Block y) const override {
    const auto scratch = scratch_.borrow(2 * whole_.size() * x.cols());
    auto input = Matrix::Map(scratch.data(), whole_.size(), x.cols());
    auto output = Matrix::Map(scratch.data() + input.size(), whole_.size(), x.cols());
    input.setZero();
    for (Index j = 0; j < x.cols(); ++j) {
      for (Index i = 0; i < size(); ++i) input(rows_[i], j) = x(i, j);
    }
    whole_.multiply(input, output);
    gather_rows(output, rows_, y);
  }

  [[nodiscard]] Ranks ranks() const override { return whole_.ranks(); }

 private:
  const Operator& whole_;
  Indices rows_;
  ScratchPool scratch_;
};

}  // namespace

Subgraph keep_components(const GraphCore& whole, const std::vector<bool>& kept) {
  Partition components;
  Indices new_component(kept.size());
  for (Index component = 0; component < std::ssize(kept); ++component) {
    if (kept[component]) new_component[component] = static_cast<std::int32_t>(components.count++);
  }
  Indices slots;
  Indices new_slot(whole.ordering.slots(), -1);
  for (std::int32_t slot = 0; slot < whole.ordering.slots(); ++slot) {
    if (!kept[whole.components.labels[slot]]) continue;
    new_slot[slot] = static_cast<std::int32_t>(slots.size());
    slots.push_back(slot);
    components.labels.push_back(new_component[whole.components.labels[slot]]);
  }
  Indices nodes;
  for (std::int32_t node = 0; node < whole.ordering.nodes(); ++node) {
    if (new_slot[whole.ordering.slot_of_node()[node]] >= 0) nodes.push_back(node);
  }

  std::shared_ptr<const SparseMatrix> entries;
  std::shared_ptr<const Operator> weights;
  std::shared_ptr<const SparseShard> shard;
  if (whole.offers.shard) {
    shard = std::make_shared<const SparseShard>(whole.offers.shard->part(slots));
    weights = std::make_shared<ShardProduct>(*shard);
  } else if (whole.offers.entries) {
    entries =
        std::make_shared<const SparseMatrix>(principal_submatrix(*whole.offers.entries, slots));
    weights = std::make_shared<SparseProduct>(*entries);
  } else {
    weights = std::make_shared<Restriction>(*whole.weights, slots);
  }
  auto core = std::make_unique<GraphCore>(
      std::move(weights),
      Ordering(pick(new_slot, pick(whole.ordering.slot_of_node(), nodes)), std::ssize(slots)),
      std::move(components), whole.best_block);
  core->copy_weight = whole.copy_weight;
  if (whole.space.several()) core->numbers = pick(whole.numbers, nodes);
  core->offers.entries = entries;
  core->offers.shard = shard;
  core->offers.front = whole.offers.front;
  if (core->is_sparse()) core->outer_degrees = whole.outer_degrees(slots);
  if (whole.offers.reversed)
    core->offers.reversed = std::make_shared<Restriction>(*whole.offers.reversed, slots);
  if (whole.offers.exact_columns) {
    core->offers.exact_columns = [&whole, nodes](const Indices& listed) {
      return pick_rows(whole.offers.exact_columns(pick(nodes, listed)), nodes);
    };
  }
  return {std::move(slots), std::move(core)};
}

}  // namespace fiedler
