// An order of a cloud from coarse to fine, cut into groups of nearby points. Each level is a random
// sample as large as all before it, and a k-d tree whose leaves are its groups.
#pragma once

#include <vector>

#include "core/memory.hpp"
#include "core/parallel.hpp"

namespace fiedler::ridge {

class Groups {
 public:
  Groups(const Matrix& points, Index group_size, std::uint64_t seed);

  /// The row of the cloud at each position.
  [[nodiscard]] const Indices& order() const { return order_; }

  /// The positions of each group, in ascending order.
  [[nodiscard]] const std::vector<Range>& ranges() const { return ranges_; }

  /// The up to `count` positions before a group that lie nearest to any of its points, ascending.
  [[nodiscard]] Indices earlier_neighbors(Range group, Index count) const;

 private:
  struct Node {
    Range range;
    Index second_child = 0;  // 0 for a leaf; the first child follows its parent
  };
  class Search;

  void split(const Matrix& points, Range range, Index group_size);

  Indices order_;
  Matrix ordered_;  // the points by position
  std::vector<Range> ranges_;
  std::vector<Node> nodes_;
  std::vector<double> bounds_;  // the lowest and the highest coordinate, by node and axis
  std::vector<Index> roots_;
};

}  // namespace fiedler::ridge
