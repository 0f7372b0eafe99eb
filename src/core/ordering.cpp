#include "core/ordering.hpp"

#include <algorithm>
#include <utility>

#include "core/parallel.hpp"

namespace fiedler {

Ordering::Ordering(Indices slot_of_node, Index slots)
    : slot_of_node_(std::move(slot_of_node)), first_node_(slots) {
  for (Index node = nodes() - 1; node >= 0; --node) {
    first_node_[slot_of_node_[node]] = static_cast<std::int32_t>(node);
  }
  if (!has_repeats()) return;
  std::vector<bool> is_first(nodes());
  for (const std::int32_t node : first_node_) is_first[node] = true;
  later_nodes_.reserve(nodes() - slots);
  for (std::int32_t node = 0; node < nodes(); ++node) {
    if (!is_first[node]) later_nodes_.push_back(node);
  }
}

Vector Ordering::masses() const {
  Vector masses = allocate_vector(slots());
  masses.setOnes();
  for (const std::int32_t node : later_nodes_) masses[slot_of_node_[node]] += 1;
  return masses;
}

void Ordering::collapse(ConstBlock by_node, Block by_slot) const {
  const bool whole = by_node.rows() == nodes();
  if (whole) {
    gather_rows(by_node, first_node_, by_slot);
  } else {
    by_slot.setZero();
  }
  for (Index column = 0; column < by_node.cols(); ++column) {
    const auto add = [&, from = by_node.col(column).data(), to = by_slot.col(column).data()](
                         Index node) { to[slot_of_node_[node]] += from[node]; };
    if (whole) {
      for (const std::int32_t node : later_nodes_) add(node);
    } else {
      for (Index node = 0; node < by_node.rows(); ++node) add(node);
    }
  }
}

void Ordering::expand(ConstBlock by_slot, Block by_node) const {
  gather_rows(by_slot, std::span(slot_of_node_).last(by_node.rows()), by_node);
}

Matrix Ordering::expand(ConstBlock by_slot) const { return pick_rows(by_slot, slot_of_node_); }

void Ordering::multiply(const Operator& between_slots, WithinSlot within, const ConstBlock& x,
                        Block y, const ScratchPool& pool) const {
  constexpr Index batch = 8;  // bounds the scratch space
  const auto scratch = pool.borrow(2 * slots() * std::min(batch, x.cols()));
  for (Index first = 0; first < x.cols(); first += batch) {
    const Index count = std::min(batch, x.cols() - first);
    auto input = Matrix::Map(scratch.data(), slots(), count);
    auto sums = Matrix::Map(scratch.data() + input.size(), slots(), count);
    collapse(x.middleCols(first, count), input);
    between_slots.multiply(input, sums);
    if (within.diagonal != 0) {
      for_each_share(slots(), static_cast<double>(count), [&](Range range) {
        sums.middleRows(range.begin, range.size()) +=
            within.diagonal * input.middleRows(range.begin, range.size());
      });
    }
    expand(sums, y.middleCols(first, count));
    if (!has_repeats() || within.between_copies == within.diagonal) continue;
    // The other copies. For a node with none this is exactly zero, and spares a tiny sum.
    y.middleCols(first, count) +=
        (within.between_copies - within.diagonal) * (expand(input) - x.middleCols(first, count));
  }
}

}  // namespace fiedler
