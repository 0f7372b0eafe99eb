// Ear clipping (Meisters, 1975), as seen along the polygon's mean normal.
#include "mesh/polygons.hpp"

#include <Eigen/Geometry>
#include <algorithm>

#include "core/progress.hpp"

namespace fiedler {
namespace {

class Outline {
 public:
  Outline(const Eigen::Matrix3Xd& points, Indices vertices)
      : points_(points),
        vertices_(std::move(vertices)),
        left_(std::ssize(vertices_)),
        before_(left_),
        after_(left_) {
    for (std::int32_t i = 0; i < left_; ++i) {
      after_[i] = i + 1 < left_ ? i + 1 : 0;
      before_[after_[i]] = i;
      normal_ += (at(i) - at(0)).cross(at(after_[i]) - at(0));
    }
    for (std::int32_t i = 0; i < left_; ++i) {
      if (!is_convex(i)) reflex_.push_back(i);
    }
  }

  // Passing over a corner after each ear keeps the triangles of a round polygon short.
  void clip(Indices& corners) {
    // A quadrilateral is cut along its shorter diagonal, if that lies within it.
    std::int32_t tip = left_ == 4 && (at(0) - at(2)).norm() < (at(1) - at(3)).norm() ? 1 : 0;
    for (Index misses = 0; left_ >= 3; tip = after_[tip]) {
      // A polygon that crosses itself may have no ear.
      if (left_ > 3 && !is_ear(tip) && misses++ < left_) continue;
      corners.insert(corners.end(),
                     {vertices_[before_[tip]], vertices_[tip], vertices_[after_[tip]]});
      after_[before_[tip]] = after_[tip];
      before_[after_[tip]] = before_[tip];
      std::erase_if(reflex_, [&](std::int32_t i) { return i == tip || is_convex(i); });
      tip = after_[tip];
      misses = 0;
      if (--left_ % 64 == 0) checkpoint();
    }
  }

 private:
  [[nodiscard]] Eigen::Vector3d at(std::int32_t i) const { return points_.col(vertices_[i]); }

  [[nodiscard]] double turn(std::int32_t a, std::int32_t b, std::int32_t c) const {
    return (at(b) - at(a)).cross(at(c) - at(a)).dot(normal_);
  }

  [[nodiscard]] bool is_convex(std::int32_t i) const { return turn(before_[i], i, after_[i]) > 0; }

  // Only a corner that is not convex can keep a convex one from being an ear. The bridge to a hole
  // visits its ends twice.
  [[nodiscard]] bool is_ear(std::int32_t tip) const {
    const std::int32_t a = before_[tip];
    const std::int32_t c = after_[tip];
    return is_convex(tip) && std::ranges::none_of(reflex_, [&](std::int32_t i) {
             return turn(c, a, i) >= 0 && turn(a, tip, i) >= 0 && turn(tip, c, i) >= 0 &&
                    at(i) != at(a) && at(i) != at(tip) && at(i) != at(c);
           });
  }

  const Eigen::Matrix3Xd& points_;
  Indices vertices_;
  Index left_;
  Indices before_, after_, reflex_;  // places in `vertices_`
  Eigen::Vector3d normal_ = Eigen::Vector3d::Zero();
};

}  // namespace

void triangulate(const Eigen::Matrix3Xd& points, std::span<const Index> polygon, Indices& corners) {
  if (polygon.size() == 3) {
    for (const Index vertex : polygon) corners.push_back(static_cast<std::int32_t>(vertex));
    return;
  }
  // Programs that store only quadrilaterals repeat a corner of each triangle.
  Indices vertices(polygon.begin(), polygon.end());
  vertices.erase(std::unique(vertices.begin(), vertices.end()), vertices.end());
  if (vertices.size() > 1 && vertices.front() == vertices.back()) vertices.pop_back();
  if (vertices.size() < 3) return;
  // Any listing of one polygon gives the same triangles, so that a repeated one is recognized.
  std::rotate(vertices.begin(), std::ranges::min_element(vertices), vertices.end());
  if (vertices[1] > vertices.back()) std::reverse(vertices.begin() + 1, vertices.end());
  Outline(points, std::move(vertices)).clip(corners);
}

}  // namespace fiedler
