#include "io/plot/space.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace fiedler::plot {
namespace {

constexpr double degree = std::numbers::pi / 180;
constexpr double elevation = 16 * degree;  // higher shows more of the floor and less of the height
constexpr double side_margin = 84;
constexpr double bottom_margin = 34;

double length(Point point) { return std::hypot(point.x, point.y); }

std::vector<Tick> ticks_along(const Axis& axis, Point edge) {
  return axis.ticks(std::min(length(edge) / 55, 6.0));
}

}  // namespace

Space::Space(const Box& room, std::array<Axis, 3> axes, double azimuth)
    : axes_(std::move(axes)),
      centre_{room.left + room.width / 2, room.top + (room.height - bottom_margin) / 2} {
  const double sine = std::sin(azimuth * degree);
  const double cosine = std::cos(azimuth * degree);
  const double diagonal = std::abs(sine) + std::abs(cosine);
  const double height =
      (room.height - bottom_margin) / (std::cos(elevation) + diagonal * std::sin(elevation));
  const double width = std::min((room.width - 2 * side_margin) / diagonal, 1.1 * height);
  const double depth = height * std::sin(elevation);
  edges_ = {Point{-width * sine, depth * cosine}, Point{width * cosine, depth * sine},
            Point{0, -height * std::cos(elevation)}};
  far_corner_ = {cosine > 0 ? 0.0 : 1.0, sine > 0 ? 0.0 : 1.0, 0};
}

Point Space::project(const Position& position) const {
  Point point = centre_;
  for (int axis = 0; axis < 3; ++axis) {
    point.x += (position[axis] - 0.5) * edges_[axis].x;
    point.y += (position[axis] - 0.5) * edges_[axis].y;
  }
  return point;
}

/// The lines of one axis on the two far faces that it runs along.
void Space::draw_grid(Figure& figure, int axis) const {
  const auto draw = [&](double fraction, Colour colour) {
    Position bend = far_corner_;
    bend[axis] = fraction;
    Position from = bend;
    Position to = bend;
    from[(axis + 1) % 3] = 1 - from[(axis + 1) % 3];
    to[(axis + 2) % 3] = 1 - to[(axis + 2) % 3];
    figure.add(Line{{project(from), project(bend), project(to)}, colour});
  };
  for (const Tick& tick : ticks_along(axes_[axis], edges_[axis])) {
    draw(axes_[axis].fraction(tick.value), grid_colour);
  }
  draw(0, frame_colour);
  draw(1, frame_colour);
}

/// The ticks and the name of an axis, beside the edge of the cube that runs through `edge`.
void Space::draw_scale(Figure& figure, int axis, Position edge) const {
  edge[axis] = 0.5;
  const Point middle = project(edge);
  const bool vertical = axis == 2;
  const double side = middle.x < centre_.x ? -1 : 1;
  const Anchor outward = side < 0 ? Anchor::end : Anchor::start;
  double widest = 0;
  for (const Tick& tick : ticks_along(axes_[axis], edges_[axis])) {
    edge[axis] = axes_[axis].fraction(tick.value);
    const Point at = project(edge);
    const Point tip{at.x + side * (vertical ? 4 : 2), at.y + (vertical ? 0 : 4)};
    figure.add(Line{{at, tip}, frame_colour});
    figure.add(Label{{tip.x + side * (vertical ? 4 : -2), tip.y + (vertical ? 4 : 13)},
                     tick.text,
                     faint_ink,
                     tick_size,
                     outward});
    widest = std::max(widest, text_width(tick.text, tick_size));
  }
  const std::string name = axes_[axis].title();
  if (vertical) {
    figure.add(
        Label{{middle.x - widest - 20, middle.y}, name, ink, name_size, Anchor::middle, true});
  } else {
    figure.add(
        Label{{middle.x + side * (widest / 2 + 4), middle.y + 42}, name, ink, name_size, outward});
  }
}

void Space::draw_axes(Figure& figure) const {
  for (int axis = 0; axis < 3; ++axis) draw_grid(figure, axis);
  const Position near_corner{1 - far_corner_[0], 1 - far_corner_[1], 0};
  const Position left_corner{edges_[0].x > 0 ? 0.0 : 1.0, edges_[1].x > 0 ? 0.0 : 1.0, 0};
  draw_scale(figure, 0, near_corner);
  draw_scale(figure, 1, near_corner);
  draw_scale(figure, 2, left_corner);
}

}  // namespace fiedler::plot
