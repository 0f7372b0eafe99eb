// Axes in three dimensions: a cube seen from a little above, with a grid on its far faces.
#pragma once

#include <array>

#include "io/plot/figure.hpp"

namespace fiedler::plot {

class Space {
 public:
  /// The third axis points up. The viewer stands `azimuth` degrees around it.
  Space(const Box& room, std::array<Axis, 3> axes, double azimuth);

  [[nodiscard]] Point place(double x, double y, double z) const {
    return project({axes_[0].fraction(x), axes_[1].fraction(y), axes_[2].fraction(z)});
  }

  void draw_axes(Figure& figure) const;

 private:
  using Position = std::array<double, 3>;  // in the unit cube

  [[nodiscard]] Point project(const Position& position) const;
  void draw_grid(Figure& figure, int axis) const;
  void draw_scale(Figure& figure, int axis, Position edge) const;

  std::array<Axis, 3> axes_;
  Point centre_;
  std::array<Point, 3> edges_;  // of the cube, as they appear
  Position far_corner_{};
};

}  // namespace fiedler::plot
