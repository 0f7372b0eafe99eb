#include "precond/kernel/groups.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/sampling.hpp"

namespace fiedler {

// Keeps the nearest positions so far in a heap, and skips the nodes that cannot hold nearer ones.
class PointGroups::Search {
 public:
  Search(const PointGroups& groups, Range group, Index count)
      : groups_(groups),
        end_(group.begin),
        count_(count),
        members_(groups.ordered_.middleRows(group.begin, group.size())),
        lowest_(members_.colwise().minCoeff()),
        highest_(members_.colwise().maxCoeff()),
        squares_(group.size()) {}

  void visit(Index index) {
    const Node& node = groups_.nodes_[index];
    if (node.range.begin >= end_ || !is_wanted(gap(index))) return;
    if (node.second_child == 0) {
      for (Index position = node.range.begin; position < node.range.end; ++position)
        offer(position);
      return;
    }
    const bool first_is_nearer = gap(index + 1) < gap(node.second_child);
    visit(first_is_nearer ? index + 1 : node.second_child);
    visit(first_is_nearer ? node.second_child : index + 1);
  }

  [[nodiscard]] Indices positions() const {
    Indices found;
    for (const auto& entry : nearest_) found.push_back(entry.second);
    std::ranges::sort(found);
    return found;
  }

  [[nodiscard]] double reach() const {
    return std::ssize(nearest_) < count_ ? HUGE_VAL : nearest_.front().first;
  }

 private:
  [[nodiscard]] bool is_wanted(double square) const {
    return std::ssize(nearest_) < count_ || square < nearest_.front().first;
  }

  // The squared distance from the group's box to a node's.
  [[nodiscard]] double gap(Index index) const {
    const double* bounds = &groups_.bounds_[2 * index * members_.cols()];
    double square = 0;
    for (Index axis = 0; axis < members_.cols(); ++axis) {
      const double apart =
          std::max({0.0, bounds[2 * axis] - highest_[axis], lowest_[axis] - bounds[2 * axis + 1]});
      square += apart * apart;
    }
    return square;
  }

  void offer(Index position) {
    squares_.setZero();
    for (Index axis = 0; axis < members_.cols(); ++axis) {
      squares_ += (members_.col(axis).array() - groups_.ordered_(position, axis)).square();
    }
    const double square = squares_.minCoeff();
    if (!is_wanted(square)) return;
    if (std::ssize(nearest_) == count_) {
      std::ranges::pop_heap(nearest_);
      nearest_.pop_back();
    }
    nearest_.emplace_back(square, static_cast<std::int32_t>(position));
    std::ranges::push_heap(nearest_);
  }

  const PointGroups& groups_;
  Index end_;
  Index count_;
  Matrix members_;
  Vector lowest_;
  Vector highest_;
  Eigen::ArrayXd squares_;
  std::vector<std::pair<double, std::int32_t>> nearest_;
};

PointGroups::PointGroups(const Matrix& points, Index group_size, std::uint64_t seed)
    : order_(all_rows(points.rows())) {
  const Index n = points.rows();
  Random random(seed);
  for (Index i = n - 1; i > 0; --i) std::swap(order_[i], order_[random.below(i + 1)]);
  for (Index begin = 0, end = group_size; begin < n; begin = end, end *= 2) {
    roots_.push_back(std::ssize(nodes_));
    split(points, {begin, std::min(end, n)}, group_size);
  }
  ordered_ = pick_rows(points, order_);
}

PointGroups::PointGroups(const Matrix& points, Index group_size, const Indices& tiers)
    : order_(all_rows(points.rows())) {
  std::ranges::stable_sort(order_, {}, [&](std::int32_t row) { return tiers[row]; });
  for (Index begin = 0, end = 0; begin < points.rows(); begin = end) {
    const std::int32_t tier = tiers[order_[begin]];
    while (end < points.rows() && tiers[order_[end]] == tier) ++end;
    const std::size_t groups = ranges_.size();
    roots_.push_back(std::ssize(nodes_));
    split(points, {begin, end}, group_size);
    if (tier % 3 != 1) ranges_.resize(groups);
  }
  ordered_ = pick_rows(points, order_);
}

Indices PointGroups::tiers() const {
  Indices tiers(order_.size());
  for (std::int32_t level = 0; level < std::ssize(roots_); ++level) {
    const Range range = nodes_[roots_[level]].range;
    for (Index i = range.begin; i < range.end; ++i) tiers[order_[i]] = 3 * level + 1;
  }
  return tiers;
}

void PointGroups::split(const Matrix& points, Range range, Index group_size) {
  checkpoint();
  const Index index = std::ssize(nodes_);
  nodes_.push_back({range});
  const auto begin = order_.begin() + range.begin;
  const auto end = order_.begin() + range.end;
  const double* widest = points.data();
  double extent = 0;
  for (Index axis = 0; axis < points.cols(); ++axis) {
    const double* coordinates = points.col(axis).data();
    double lowest = coordinates[*begin];
    double highest = lowest;
    for (auto row = begin; row != end; ++row) {
      lowest = std::min(lowest, coordinates[*row]);
      highest = std::max(highest, coordinates[*row]);
    }
    bounds_.insert(bounds_.end(), {lowest, highest});
    if (highest - lowest > extent)
      std::tie(widest, extent) = std::pair(coordinates, highest - lowest);
  }
  if (range.size() <= group_size) {
    ranges_.push_back(range);
    return;
  }
  const Index half = round_up(range.size() / 2, group_size);  // so that groups are full
  std::nth_element(begin, begin + half, end,
                   [&](std::int32_t a, std::int32_t b) { return widest[a] < widest[b]; });
  split(points, {range.begin, range.begin + half}, group_size);
  nodes_[index].second_child = std::ssize(nodes_);
  split(points, {range.begin + half, range.end}, group_size);
}

Indices PointGroups::earlier_neighbors(Range group, Index count) const {
  return search(group, count).positions();
}

double PointGroups::reach(Range group, Index count) const { return search(group, count).reach(); }

PointGroups::Search PointGroups::search(Range group, Index count) const {
  Search search(*this, group, count);
  // The finest whole level gives a tight bound soonest. The group's own level has gaps.
  Index own = std::ssize(roots_) - 1;
  while (nodes_[roots_[own]].range.begin > group.begin) --own;
  for (Index level = own - 1; level >= 0; --level) search.visit(roots_[level]);
  search.visit(roots_[own]);
  return search;
}

}  // namespace fiedler
