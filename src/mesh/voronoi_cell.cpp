#include "mesh/voronoi_cell.hpp"

#include <algorithm>

namespace fiedler {
namespace {

double plane_cross(const VoronoiCell::Place& a, const VoronoiCell::Place& b) {
  return a.x() * b.y() - a.y() * b.x();
}

}  // namespace

bool VoronoiCell::cut(const Place& normal, double limit, std::int32_t beyond) {
  double farthest = limit;
  for (const Corner& corner : corners_) farthest = std::max(farthest, normal.dot(corner.at));
  if (farthest == limit) return false;
  spare_.clear();
  const Corner* from = &corners_.back();
  double before = normal.dot(from->at) - limit;
  for (const Corner& to : corners_) {
    const double after = normal.dot(to.at) - limit;
    if ((before > 0) != (after > 0)) {
      spare_.push_back({from->at + before / (before - after) * (to.at - from->at),
                        after > 0 ? beyond : from->beyond});
    }
    if (after <= 0) spare_.push_back(to);
    from = &to;
    before = after;
  }
  corners_.swap(spare_);
  squared_radius_ = 0;
  for (const Corner& corner : corners_) {
    squared_radius_ = std::max(squared_radius_, corner.at.squaredNorm());
  }
  return true;
}

void VoronoiCell::find(std::span<const Place> points, double reach) {
  corners_ = {
      {{reach, reach}, -1}, {{-reach, reach}, -1}, {{-reach, -reach}, -1}, {{reach, -reach}, -1}};
  squared_radius_ = 2 * reach * reach;
  for (std::int32_t i = 0; i < std::ssize(points); ++i) {
    const double square = points[i].squaredNorm();
    if (square < 4 * squared_radius_) cut(points[i], square / 2, i);
  }
}

// The hull comes from Andrew's monotone chain (1979).
bool VoronoiCell::keep_within_hull(std::span<const Place> points) {
  sorted_.assign(points.begin(), points.end());
  sorted_.emplace_back(0, 0);
  std::ranges::sort(sorted_, {}, [](const Place& at) { return std::pair(at.x(), at.y()); });
  bool was_cut = false;
  for (int half = 0; half < 2; ++half) {
    hull_.clear();
    for (const Place& next : sorted_) {
      while (hull_.size() >= 2 &&
             plane_cross(hull_.back() - hull_.end()[-2], next - hull_.back()) <= 0) {
        hull_.pop_back();
      }
      hull_.push_back(next);
    }
    for (std::size_t i = 1; i < hull_.size(); ++i) {
      const Place along = hull_[i] - hull_[i - 1];
      const Place outward(along.y(), -along.x());
      was_cut |= cut(outward, std::max(outward.dot(hull_[i]), 0.0), -1);
    }
    std::ranges::reverse(sorted_);
  }
  return was_cut;
}

double VoronoiCell::area() const {
  double twice = 0;
  for (std::size_t i = 0; i < corners_.size(); ++i) {
    twice += plane_cross(corners_[i].at, corners_[i + 1 < corners_.size() ? i + 1 : 0].at);
  }
  return twice / 2;
}

}  // namespace fiedler
