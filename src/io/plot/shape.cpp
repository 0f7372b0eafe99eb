#include "io/plot/shape.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/dense.hpp"
#include "core/progress.hpp"
#include "io/image.hpp"
#include "io/plot/figure.hpp"
#include "mesh/tetrahedra.hpp"

namespace fiedler::plot {
namespace {

constexpr Colour plain_colour{0xc4, 0xc9, 0xcf};

// In both, the lightness changes evenly.
constexpr auto rising_colours = std::to_array<Colour>({{0x3b, 0x1f, 0x6b},
                                                       {0x35, 0x5f, 0x9e},
                                                       {0x22, 0x98, 0x94},
                                                       {0x70, 0xc8, 0x5c},
                                                       {0xf9, 0xe7, 0x45}});
constexpr auto signed_colours = std::to_array<Colour>({{0x1f, 0x54, 0xa8},
                                                       {0x7f, 0xb2, 0xdd},
                                                       {0xf6, 0xf4, 0xef},
                                                       {0xf0, 0x97, 0x73},
                                                       {0xb8, 0x22, 0x2c}});

constexpr double pixels_a_unit = 2;

// Its rows point right, up and at the viewer, who looks along about the shortest axis of the box.
Eigen::Matrix3d camera(const Eigen::Vector3d& extents, bool is_flat, bool from_behind) {
  constexpr double turn = 25 * std::numbers::pi / 180;
  constexpr double tilt = 15 * std::numbers::pi / 180;
  Index depth = 0;
  extents.cwiseProduct(Eigen::Vector3d(1, 1, 0.75)).minCoeff(&depth);
  Eigen::Matrix3d axes;
  const Eigen::Vector3d towards = Eigen::Vector3d::Unit(depth) * (depth == 1 ? -1 : 1);
  const Eigen::Vector3d up = Eigen::Vector3d::Unit(depth == 2 ? 1 : 2);
  axes << up.cross(towards).transpose(), up.transpose(), towards.transpose();
  if (is_flat) return axes;
  return Eigen::AngleAxisd(from_behind ? -tilt : tilt, Eigen::Vector3d::UnitX()) *
         Eigen::AngleAxisd((from_behind ? std::numbers::pi : 0) - turn, Eigen::Vector3d::UnitY()) *
         axes;
}

// A picture with a depth for each pixel. Positions are in pixels, with the second axis down.
class DepthPicture {
 public:
  DepthPicture(const Box& box, const Palette& palette)
      : image(io::blank_image(std::lround(pixels_a_unit * box.height),
                              std::lround(pixels_a_unit * box.width), 4, 8)),
        palette_(palette),
        depths_(image.rows * image.columns, -HUGE_VAL) {}

  void triangle(const Eigen::Matrix3d& corners, const Eigen::Vector3d& values) {
    const Eigen::Vector3d normal =
        (corners.col(1) - corners.col(0)).cross(corners.col(2) - corners.col(0));
    if (normal.z() == 0) return;
    const double light = brightness(normal);
    each_pixel(corners.rowwise().minCoeff(), corners.rowwise().maxCoeff(), [&](Index x, Index y) {
      const Eigen::Array3d dx = corners.row(0).array() - (static_cast<double>(x) + 0.5);
      const Eigen::Array3d dy = corners.row(1).array() - (static_cast<double>(y) + 0.5);
      const Eigen::Vector3d shares =
          Eigen::Vector3d(dx[1] * dy[2] - dx[2] * dy[1], dx[2] * dy[0] - dx[0] * dy[2],
                          dx[0] * dy[1] - dx[1] * dy[0]) /
          normal.z();
      Index nearest = 0;
      shares.maxCoeff(&nearest);
      if (shares.minCoeff() < -1e-9) return;
      paint(x, y, corners.row(2).dot(shares),
            palette_.are_classes ? values[nearest] : shares.dot(values), light);
    });
  }

  // A scanned point is drawn as a ball, but lit as its tangent plane is.
  void ball(const Eigen::Vector3d& centre, double radius, const Eigen::Vector3d& normal,
            double value) {
    const double light = brightness(normal);
    each_pixel(centre.array() - radius, centre.array() + radius, [&](Index x, Index y) {
      const Eigen::Vector2d at(static_cast<double>(x) + 0.5, static_cast<double>(y) + 0.5);
      const double square = radius * radius - (at - centre.head<2>()).squaredNorm();
      if (square >= 0) paint(x, y, centre.z() + std::sqrt(square), value, light);
    });
  }

  Image image;

 private:
  // Either side of a face may show. The lamp stands above the viewer's left shoulder.
  static double brightness(const Eigen::Vector3d& normal) {
    constexpr double ambient = 0.42;
    const Eigen::Vector3d lamp = Eigen::Vector3d(-0.3, -0.45, 1).normalized();
    const double facing = (normal.z() < 0 ? -1 : 1) * normal.normalized().dot(lamp);
    return std::min(ambient + (1.06 - ambient) * std::max(facing, 0.0), 1.0);
  }

  template <class Work>
  void each_pixel(const Eigen::Vector3d& low, const Eigen::Vector3d& high, const Work& work) {
    const auto within = [](double place, Index size) {
      return static_cast<Index>(std::clamp(std::ceil(place - 0.5), 0.0, static_cast<double>(size)));
    };
    for (Index y = within(low.y(), image.rows); y < within(high.y(), image.rows); ++y) {
      for (Index x = within(low.x(), image.columns); x < within(high.x(), image.columns); ++x)
        work(x, y);
    }
  }

  void paint(Index x, Index y, double depth, double value, double light) {
    const Index pixel = y * image.columns + x;
    if (depth <= depths_[pixel]) return;
    depths_[pixel] = depth;
    const auto [red, green, blue] = palette_.colour(value);
    for (Index i = 4 * pixel;
         const double channel : {light * red, light * green, light * blue, 255.0}) {
      image.samples[i++] = static_cast<std::uint16_t>(channel);
    }
  }

  const Palette& palette_;
  std::vector<double> depths_;
};

class ShapePainter {
 public:
  ShapePainter(const PaintedShape& shape, const Palette& palette)
      : shape_(shape),
        mesh_(shape.mesh.core()),
        palette_(palette),
        points_(Eigen::Matrix3Xd::Zero(3, shape.mesh.n())),
        triangles_(drawn_triangles(mesh_)) {
    points_.topRows(shape.positions.cols()) = shape.positions.transpose();
    const Eigen::Matrix3Xd used = points_(Eigen::all, mesh_.first_vertex);
    extents_ = used.rowwise().maxCoeff() - used.rowwise().minCoeff();
    points_.colwise() -= used.rowwise().minCoeff() + extents_ / 2;
  }

  // Two views stand side by side, or one above the other if that shows them larger.
  void draw(Figure& figure, const Box& room) const {
    constexpr double flat_share = 1e-3;
    if (extents_.minCoeff() <= flat_share * extents_.maxCoeff()) {
      return draw_view(figure, room, camera(extents_, true, false), triangles_);
    }
    const Eigen::Matrix3d front = camera(extents_, false, false);
    const Box left{room.left, room.top, std::floor(room.width / 2), room.height};
    const Box upper{room.left, room.top, room.width, std::floor(room.height / 2)};
    const bool stacked = fit(upper, front).second > fit(left, front).second;
    Box box = stacked ? upper : left;
    draw_view(figure, box, front, triangles_);
    (stacked ? box.top : box.left) += stacked ? box.height : box.width;
    if (mesh_.kind == MeshKind::volume) {
      return draw_view(figure, box, front, cut_open(camera(extents_, true, false).row(2)));
    }
    draw_view(figure, box, camera(extents_, false, true), triangles_);
  }

 private:
  // The middle of the shape in a view, and the pixels for each unit of length.
  [[nodiscard]] std::pair<Eigen::Vector3d, double> fit(const Box& box,
                                                       const Eigen::Matrix3d& view) const {
    constexpr double filled = 0.94;
    const Eigen::Matrix3Xd seen = view * points_(Eigen::all, mesh_.first_vertex);
    const Eigen::Vector3d spans =
        (seen.rowwise().maxCoeff() - seen.rowwise().minCoeff()).cwiseMax(1e-100);
    return {seen.rowwise().minCoeff() + spans / 2,
            filled * pixels_a_unit * std::min(box.width / spans.x(), box.height / spans.y())};
  }

  [[nodiscard]] double value_at(Index vertex) const {
    return shape_.values.size() > 0 ? shape_.values[vertex] : NAN;
  }

  // What shows of a volume without the half that is nearer to the viewer.
  [[nodiscard]] Indices cut_open(const Eigen::Vector3d& towards) const {
    const Indices all = pick(mesh_.first_vertex, mesh_.tetrahedra);
    Indices kept;
    for (auto first = all.begin(); first != all.end(); first += 4) {
      const std::span corners(first, 4);
      if (towards.dot(points_(Eigen::all, corners).rowwise().sum()) > 0) continue;
      kept.insert(kept.end(), corners.begin(), corners.end());
    }
    return boundary_triangles(points_, kept);
  }

  void draw_view(Figure& figure, const Box& box, const Eigen::Matrix3d& view,
                 const Indices& triangles) const {
    const auto [middle, scale] = fit(box, view);
    const Eigen::DiagonalMatrix<double, 3> to_pixels(scale, -scale, scale);
    const Eigen::Vector3d centre = pixels_a_unit / 2 * Eigen::Vector3d(box.width, box.height, 0);
    const Eigen::Matrix3Xd seen =
        (to_pixels * ((view * points_).colwise() - middle)).colwise() + centre;
    DepthPicture picture(box, palette_);
    for (std::size_t first = 0; first < triangles.size(); first += 3) {
      const std::array at{triangles[first], triangles[first + 1], triangles[first + 2]};
      picture.triangle(seen(Eigen::all, at), {value_at(at[0]), value_at(at[1]), value_at(at[2])});
      checkpoint();
    }
    const double usual_area = median(mesh_.pencil.masses);
    for (Index site = 0; site < mesh_.normals.cols(); ++site) {
      const Index vertex = mesh_.first_vertex[site];
      const double radius = 1.1 * scale * std::sqrt((mesh_.pencil.masses[site] + usual_area) / 2);
      picture.ball(seen.col(vertex), std::max(radius, 1.0),
                   to_pixels * (view * mesh_.normals.col(site)), value_at(vertex));
      checkpoint();
    }
    figure.add(Picture{box, std::move(picture.image)});
  }

  const PaintedShape& shape_;
  const MeshCore& mesh_;
  const Palette& palette_;
  Eigen::Matrix3Xd points_;
  Indices triangles_;
  Eigen::Vector3d extents_;
};

// Along the bottom of the room, which it then shortens.
void draw_colour_bar(Figure& figure, const Palette& palette, const std::string& name) {
  constexpr Index steps = 256;
  constexpr double width = 360;
  figure.room.height -= 56;
  const Box bar{figure.room.left + (figure.room.width - width) / 2, figure.room.bottom() + 10,
                width, 12};
  Image colours = io::blank_image(1, steps, 4, 8);
  for (Index i = 0, next = 0; i < steps; ++i) {
    const auto [red, green, blue] =
        palette.colour(std::lerp(palette.low, palette.high, static_cast<double>(i) / (steps - 1)));
    for (const std::uint8_t channel : {red, green, blue, std::uint8_t{255}})
      colours.samples[next++] = channel;
  }
  figure.add(Picture{bar, std::move(colours)});
  const Axis axis = palette.low < palette.high ? Axis{name, palette.low, palette.high}
                                               : Axis::around(name, palette.low, palette.high);
  for (const Tick& tick : axis.ticks(5)) {
    const double x = bar.left + width * axis.fraction(tick.value);
    figure.add(Line{{{x, bar.bottom()}, {x, bar.bottom() + 4}}, frame_colour});
    figure.add(Label{{x, bar.bottom() + 17}, tick.text, faint_ink, tick_size, Anchor::middle});
  }
  figure.add(Label{
      {bar.left + width / 2, bar.bottom() + 37}, axis.title(), ink, name_size, Anchor::middle});
}

}  // namespace

Palette::Palette(const PaintedShape& shape) : are_classes(shape.are_classes) {
  // A sign that hardly occurs is rounding, or a filter's overshoot.
  constexpr double least_share = 0.05;
  std::vector<double> shown;
  for (const std::int32_t vertex : shape.mesh.core().first_vertex) {
    if (shape.values.size() > 0 && std::isfinite(shape.values[vertex]))
      shown.push_back(shape.values[vertex]);
  }
  if (shown.empty()) return;
  low = std::ranges::min(shown);
  high = std::ranges::max(shown);
  if (std::min(-low, high) <= least_share * std::max(-low, high)) return;
  high = std::max(-low, high);
  low = -high;
}

Colour Palette::colour(double value) const {
  if (!std::isfinite(value) || (are_classes && value < 0)) return plain_colour;
  if (are_classes) return class_colour(static_cast<Index>(value));
  const auto& stops = low < 0 && low == -high ? signed_colours : rising_colours;
  const double share = low < high ? std::clamp(Axis{{}, low, high}.fraction(value), 0.0, 1.0) : 0.5;
  const double place = share * static_cast<double>(stops.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(place), stops.size() - 2);
  const auto mix = [&](std::uint8_t Colour::*channel) {
    return static_cast<std::uint8_t>(std::lround(std::lerp(
        stops[below].*channel, stops[below + 1].*channel, place - static_cast<double>(below))));
  };
  return {mix(&Colour::red), mix(&Colour::green), mix(&Colour::blue)};
}

Drawing shape_chart(const Heading& heading, const PaintedShape& shape) {
  const Palette palette(shape);
  Figure figure(heading, shape.are_classes
                             ? class_legend(shape.name, shape.values.cast<Index>(), shape.classes)
                             : Legend());
  if (!shape.are_classes && shape.values.size() > 0) draw_colour_bar(figure, palette, shape.name);
  ShapePainter(shape, palette).draw(figure, figure.room);
  return std::move(figure.drawing);
}

}  // namespace fiedler::plot
