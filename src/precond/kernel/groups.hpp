// An order of a cloud from coarse to fine, cut into groups of nearby points. Each level is a random
// sample as large as all before it, and a k-d tree whose leaves are its groups.
#pragma once

#include <vector>

#include "core/memory.hpp"
#include "core/parallel.hpp"

namespace fiedler {

class PointGroups {
 public:
  PointGroups(const Matrix& points, Index group_size, std::uint64_t seed);

  /// With guests from other ranks, which are neighbours but form no groups. The rows come by
  /// `tiers`: 3 l for a guest of level l from a lower rank, 3 l + 1 for a point of this rank, and
  /// 3 l + 2 for a guest from a higher one. So all ranks agree on which of two points is earlier.
  PointGroups(const Matrix& points, Index group_size, const Indices& tiers);

  /// For each row, the tier that it would have there.
  [[nodiscard]] Indices tiers() const;

  /// The row of the cloud at each position.
  [[nodiscard]] const Indices& order() const { return order_; }

  /// The positions of each group, in ascending order.
  [[nodiscard]] const std::vector<Range>& ranges() const { return ranges_; }

  /// The up to `count` positions before a group that lie nearest to any of its points, ascending.
  [[nodiscard]] Indices earlier_neighbors(Range group, Index count) const;

  /// The squared distance of the farthest of those; infinite if they are too few.
  [[nodiscard]] double reach(Range group, Index count) const;

 private:
  struct Node {
    Range range;
    Index second_child = 0;  // 0 for a leaf; the first child follows its parent
  };
  class Search;

  [[nodiscard]] Search search(Range group, Index count) const;
  void split(const Matrix& points, Range range, Index group_size);

  Indices order_;
  Matrix ordered_;  // the points by position
  std::vector<Range> ranges_;
  std::vector<Node> nodes_;
  std::vector<double> bounds_;  // the lowest and the highest coordinate, by node and axis
  std::vector<Index> roots_;
};

}  // namespace fiedler
