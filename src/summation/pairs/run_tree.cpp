#include "summation/pairs/run_tree.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <span>

#include "core/progress.hpp"

namespace fiedler {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

Index leaves_for(Index points, Index leaf_size) {
  return static_cast<Index>(
      std::bit_ceil(static_cast<std::size_t>((points + leaf_size - 1) / leaf_size)));
}

struct Keyed {
  double key;
  std::int32_t row;
};

void split(const ConstBlock& points, Index leaf_size, std::span<Keyed> items) {
  const Index count = std::ssize(items);
  if (count <= leaf_size) return;
  if (count > 1 << 14) checkpoint();
  // The longest side of a sample is a good enough axis.
  const Index step = 1 + count / 32;
  Index longest = 0;
  double longest_side = -1;
  for (Index axis = 0; axis < points.cols(); ++axis) {
    double low = infinity;
    double high = -infinity;
    for (Index i = 0; i < count; i += step) {
      low = std::min(low, points(items[i].row, axis));
      high = std::max(high, points(items[i].row, axis));
    }
    if (high - low > longest_side) std::tie(longest, longest_side) = std::pair(axis, high - low);
  }
  for (Keyed& item : items) item.key = points(item.row, longest);
  const Index middle = leaves_for(count, leaf_size) / 2 * leaf_size;
  std::nth_element(items.begin(), items.begin() + middle, items.end(),
                   [](const Keyed& a, const Keyed& b) { return a.key < b.key; });
  split(points, leaf_size, items.first(middle));
  split(points, leaf_size, items.subspan(middle));
}

}  // namespace

RunTree::RunTree(const PaddedCloud& cloud, Range rows, Index leaf_size)
    : cloud_(&cloud),
      rows_(rows),
      leaf_size_(leaf_size),
      leaves_(leaves_for(rows.size(), leaf_size)),
      boxes_(2 * cloud.points.cols(), 2 * leaves_) {
  const Index dimensions = cloud.points.cols();
  for (Index node = 2 * leaves_ - 1; node >= 1; --node) {
    const Range own = rows_of(node);
    for (Index axis = 0; axis < dimensions; ++axis) {
      double& low = boxes_(axis, node);
      double& high = boxes_(dimensions + axis, node);
      if (node < leaves_) {
        low = std::min(boxes_(axis, 2 * node), boxes_(axis, 2 * node + 1));
        high =
            std::max(boxes_(dimensions + axis, 2 * node), boxes_(dimensions + axis, 2 * node + 1));
      } else {
        const auto coordinates = cloud.points.col(axis).segment(own.begin, own.size());
        low = own.size() > 0 ? coordinates.minCoeff() : infinity;
        high = own.size() > 0 ? coordinates.maxCoeff() : -infinity;
      }
    }
  }
}

Range RunTree::rows_of(Index node) const {
  const Index level_start = static_cast<Index>(std::bit_floor(static_cast<std::size_t>(node)));
  const Index size =
      (leaves_ >> std::countr_zero(static_cast<std::size_t>(level_start))) * leaf_size_;
  const Index begin = std::min(rows_.end, rows_.begin + (node - level_start) * size);
  return {begin, std::min(rows_.end, begin + size)};
}

// `point` is a row of the cloud's matrix.
double RunTree::least_square(Index node, const double* point) const {
  const Index dimensions = cloud_->points.cols();
  const double* box = boxes_.col(node).data();
  double square = 0;
  for (Index axis = 0; axis < dimensions; ++axis, point += cloud_->points.rows()) {
    const double gap = *point - std::min(std::max(*point, box[axis]), box[dimensions + axis]);
    square += gap * gap;
  }
  return square * cloud_->rate;
}

void RunTree::find_nearest(Index row, double& nearest) const {
  nearest_below(1, row, cloud_->points.data() + row, nearest);
}

void RunTree::nearest_below(Index node, Index row, const double* point, double& nearest) const {
  if (node >= leaves_) {
    const Range own = rows_of(node);
    for (Index other = own.begin; other < own.end; ++other) {
      const double square = (cloud_->points.row(other) - cloud_->points.row(row)).squaredNorm();
      if (other != row) nearest = std::min(nearest, square * cloud_->rate);
    }
    return;
  }
  const std::array<double, 2> least{least_square(2 * node, point),
                                    least_square(2 * node + 1, point)};
  const int nearer = least[1] < least[0] ? 1 : 0;
  for (const int child : {nearer, 1 - nearer}) {
    if (least[child] < nearest) nearest_below(2 * node + child, row, point, nearest);
  }
}

void RunTree::set_reaches(const Vector& reaches) {
  reaches_.setZero(2 * leaves_);
  for (Index node = 2 * leaves_ - 1; node >= 1; --node) {
    if (node < leaves_) {
      reaches_[node] = std::max(reaches_[2 * node], reaches_[2 * node + 1]);
    } else if (const Range own = rows_of(node); own.size() > 0) {
      reaches_[node] = reaches.segment(own.begin, own.size()).maxCoeff();
    }
  }
}

void RunTree::find_earlier(Index row, double reach, std::vector<Run>& runs) const {
  earlier_below(1, row, cloud_->points.data() + row, reach, runs);
}

void RunTree::earlier_below(Index node, Index row, const double* point, double reach,
                            std::vector<Run>& runs) const {
  const Range own = rows_of(node);
  if (own.begin >= row || least_square(node, point) > std::max(reach, reaches_[node])) return;
  if (node < leaves_) {
    earlier_below(2 * node, row, point, reach, runs);
    earlier_below(2 * node + 1, row, point, reach, runs);
    return;
  }
  const auto end = static_cast<std::int32_t>(std::min(own.end, row));
  if (!runs.empty() && runs.back().end == own.begin) {
    runs.back().end = end;
  } else {
    runs.push_back({static_cast<std::int32_t>(own.begin), end});
  }
}

void sort_for_run_tree(const ConstBlock& points, Index leaf_size, Indices& rows) {
  std::vector<Keyed> items;
  items.reserve(rows.size());
  for (const std::int32_t row : rows) items.push_back({0, row});
  split(points, leaf_size, items);
  std::ranges::transform(items, rows.begin(), &Keyed::row);
}

}  // namespace fiedler
