#include "core/ordering.hpp"

#include <hwy/cache_control.h>

#include <algorithm>
#include <utility>

#include "core/parallel.hpp"

namespace fiedler {

Ordering::Ordering(Indices slot_of_node, Index slots)
    : slot_of_node_(std::move(slot_of_node)), first_node_(slots) {
  for (Index node = nodes() - 1; node >= 0; --node) {
    first_node_[slot_of_node_[node]] = static_cast<std::int32_t>(node);
  }
}

Vector Ordering::masses() const {
  if (!has_repeats()) return Vector::Ones(slots());
  Vector masses = Vector::Zero(slots());
  for (const std::int32_t slot : slot_of_node_) masses[slot] += 1;
  return masses;
}

void Ordering::collapse(ConstBlock by_node, Block by_slot) const {
  if (!has_repeats() && by_node.rows() == nodes()) {
    gather_rows(by_node, first_node_, by_slot);
    return;
  }
  by_slot.setZero();
  for (Index column = 0; column < by_node.cols(); ++column) {
    constexpr Index ahead = 48;  // as in `gather_rows`
    const double* from = by_node.col(column).data();
    double* to = by_slot.col(column).data();
    Index node = 0;
    for (; node + ahead < by_node.rows(); ++node) {
      hwy::Prefetch(to + slot_of_node_[node + ahead]);
      to[slot_of_node_[node]] += from[node];
    }
    for (; node < by_node.rows(); ++node) to[slot_of_node_[node]] += from[node];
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
