// Union-find, for connected components.
#pragma once

#include <algorithm>
#include <numeric>

#include "core/memory.hpp"

namespace fiedler {

/// A number from 0 to count - 1 for each element.
struct Partition {
  Indices labels;
  Index count = 0;
};

class DisjointSets {
 public:
  explicit DisjointSets(Index size) { grow(size); }

  /// To this many elements. The new ones are alone.
  void grow(Index size) {
    const auto first = static_cast<std::int32_t>(parent_.size());
    parent_.resize(size);
    std::iota(parent_.begin() + first, parent_.end(), first);
  }

  /// The smallest element of the set.
  std::int32_t find(Index element) {
    while (parent_[element] != element) element = parent_[element] = parent_[parent_[element]];
    return static_cast<std::int32_t>(element);
  }

  /// Whether the two were in different sets.
  bool unite(Index first, Index second) {
    const std::int32_t a = find(first);
    const std::int32_t b = find(second);
    parent_[std::max(a, b)] = std::min(a, b);
    return a != b;
  }

  /// Unites the elements from `begin` to `end` - 1, each of which must still be alone.
  void unite_new(Index begin, Index end) {
    std::fill(parent_.begin() + begin, parent_.begin() + end, static_cast<std::int32_t>(begin));
  }

  /// The sets, numbered in the order of their smallest elements.
  Partition partition() && {
    std::int32_t count = 0;
    // A parent comes before its child, so it already holds its label.
    for (Index i = 0; i < std::ssize(parent_); ++i) {
      parent_[i] = parent_[i] == i ? count++ : parent_[parent_[i]];
    }
    return {std::move(parent_), count};
  }

 private:
  Indices parent_;
};

inline Partition singletons(Index size) { return DisjointSets(size).partition(); }

}  // namespace fiedler
