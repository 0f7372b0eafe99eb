// The map from the user's nodes to an operator's own rows, called slots. An operator orders its
// slots for locality, and nodes that it cannot tell apart, such as repeated points, share one.
#pragma once

#include "core/memory.hpp"
#include "fiedler/operator.hpp"

namespace fiedler {

class Ordering {
 public:
  Ordering() = default;

  /// Every slot from 0 to slots - 1 must occur.
  Ordering(Indices slot_of_node, Index slots);

  [[nodiscard]] Index nodes() const { return std::ssize(slot_of_node_); }
  [[nodiscard]] Index slots() const { return std::ssize(first_node_); }
  [[nodiscard]] bool has_repeats() const { return slots() < nodes(); }
  [[nodiscard]] const Indices& slot_of_node() const { return slot_of_node_; }
  [[nodiscard]] const Indices& first_node() const { return first_node_; }

  /// The number of nodes in each slot.
  [[nodiscard]] Vector masses() const;

  /// Each slot gets the sum over its nodes. A short block stands for the first nodes, and zeros.
  void collapse(ConstBlock by_node, Block by_slot) const;

  /// Each node gets the value of its slot. A short block stands for the last nodes.
  void expand(ConstBlock by_slot, Block by_node) const;
  [[nodiscard]] Matrix expand(ConstBlock by_slot) const;

  /// The entries of a matrix over the nodes that lie within one slot.
  struct WithinSlot {
    double between_copies;
    double diagonal;
  };

  /// y = A x over the nodes, for the matrix A with these entries between and within slots. Blocks
  /// may be short, as above, if the two entries within a slot are equal.
  void multiply(const Operator& between_slots, WithinSlot within, const ConstBlock& x, Block y,
                const ScratchPool& pool) const;

 private:
  Indices slot_of_node_;
  Indices first_node_;
  Indices later_nodes_;  // all that are not the first of their slots, ascending
};

}  // namespace fiedler
