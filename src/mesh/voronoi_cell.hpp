// The Voronoi cell of the origin among points in the plane, as a convex polygon that half-planes
// cut down. It keeps its memory from one cell to the next.
#pragma once

#include <span>
#include <vector>

#include "core/memory.hpp"

namespace fiedler {

class VoronoiCell {
 public:
  using Place = Eigen::Vector2d;

  /// Within a square that reaches this far. It is fastest if the nearest points come first.
  void find(std::span<const Place> points, double reach);

  /// Cuts off what lies outside the convex hull of the points and the origin. Returns whether
  /// anything did.
  bool keep_within_hull(std::span<const Place> points);

  [[nodiscard]] double squared_radius() const { return squared_radius_; }
  [[nodiscard]] double area() const;

  /// Calls visit(number, length) for each side that the cell shares with one of the points.
  template <class Visit>
  void for_each_side(const Visit& visit) const {
    for (std::size_t i = 0; i < corners_.size(); ++i) {
      const Corner& next = corners_[i + 1 < corners_.size() ? i + 1 : 0];
      if (corners_[i].beyond >= 0) visit(corners_[i].beyond, (next.at - corners_[i].at).norm());
    }
  }

 private:
  struct Corner {
    Place at;
    std::int32_t beyond;  // the point across the side to the next corner, or -1
  };

  // Keeps the x with normal' x <= limit. Returns whether that cut anything off.
  bool cut(const Place& normal, double limit, std::int32_t beyond);

  std::vector<Corner> corners_, spare_;  // anticlockwise
  std::vector<Place> sorted_, hull_;
  double squared_radius_ = 0;
};

}  // namespace fiedler
