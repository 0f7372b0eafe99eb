#include "io/plot/charts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/image.hpp"
#include "io/plot/figure.hpp"
#include "io/plot/scatter.hpp"
#include "io/plot/view.hpp"
#include "io/text.hpp"

namespace fiedler::plot {
namespace {

Axis column_axis(const Matrix& points, Index column, std::string name) {
  return Axis::around(std::move(name), points.col(column).minCoeff(),
                      points.col(column).maxCoeff());
}

/// With the classes stacked in each bar.
void draw_histogram(Figure& figure, const Cloud& cloud) {
  const Index count = cloud.points.rows();
  const Index bins = std::clamp<Index>(std::lround(2 * std::sqrt(count)), 20, 120);
  const Axis axis = column_axis(cloud.points, 0, cloud.names[0]);
  Matrix counts = Matrix::Zero(bins, cloud.labels.size() == 0 ? 1 : cloud.labels.maxCoeff() + 1);
  for (Index i = 0; i < count; ++i) {
    const double bin = axis.fraction(cloud.points(i, 0)) * static_cast<double>(bins);
    counts(std::min(static_cast<Index>(bin), bins - 1),
           cloud.labels.size() == 0 ? 0 : cloud.labels[i]) += 1;
  }

  const double tallest = counts.rowwise().sum().maxCoeff();
  const Plane plane(figure.room, axis, {"points", 0, 1.05 * tallest, true});
  plane.draw_grid(figure);
  const double width = plane.frame.width / static_cast<double>(bins);
  for (Index bin = 0; bin < bins; ++bin) {
    const double left = plane.frame.left + width * static_cast<double>(bin);
    double top = plane.frame.bottom();
    for (Index label = 0; label < counts.cols(); ++label) {
      if (counts(bin, label) == 0) continue;
      const double height = plane.frame.height * plane.y.fraction(counts(bin, label));
      top -= height;
      figure.add(Rectangle{{left + 0.5, top, width - 1, height}, class_colour(label)});
    }
  }
  plane.draw_axes(figure);
}

void draw_plane(Figure& figure, const Cloud& cloud) {
  // Distances matter, so units are equal, unless that would flatten the cloud to a line.
  constexpr double most_elongated = 8;
  const Matrix& points = cloud.points;
  Plane plane(figure.room, column_axis(points, 0, cloud.names[0]),
              column_axis(points, 1, cloud.names[1]));
  const double ratio = (plane.x.high - plane.x.low) / (plane.y.high - plane.y.low);
  if (ratio < most_elongated && ratio > 1 / most_elongated) plane.widen_to_equal_units();
  plane.draw_grid(figure);
  const auto place = [&](Index i) { return plane.place(points(i, 0), points(i, 1)); };
  draw_scatter(figure, points.rows(), place, cloud.labels);
  plane.draw_axes(figure);
}

void draw_space(Figure& figure, const Cloud& cloud) {
  const Matrix& points = cloud.points;
  const std::array axes{column_axis(points, 0, cloud.names[0]),
                        column_axis(points, 1, cloud.names[1]),
                        column_axis(points, 2, cloud.names[2])};
  const Space space = best_view(figure.room, axes, points, cloud.labels);
  space.draw_axes(figure);
  const auto place = [&](Index i) { return space.place(points(i, 0), points(i, 1), points(i, 2)); };
  draw_scatter(figure, points.rows(), place, cloud.labels);
}

/// Red, green, blue and alpha of a pixel, in 8 bits.
std::array<std::uint8_t, 4> rgba(const Image& image, Index pixel) {
  const auto sample = [&](int channel) {
    return static_cast<std::uint8_t>(image.samples[pixel * image.channels + channel] >>
                                     (image.bits - 8));
  };
  const int step = image.channels < 3 ? 0 : 1;
  return {sample(0), sample(step), sample(2 * step),
          image.channels % 2 == 0 ? sample(image.channels - 1) : std::uint8_t{255}};
}

/// With at most two pixels for each unit of `frame`.
Image thumbnail(const Image& image, const Box& frame) {
  Image small = io::blank_image(std::min<Index>(image.rows, std::lround(2 * frame.height)),
                                std::min<Index>(image.columns, std::lround(2 * frame.width)), 4, 8);
  auto sample = small.samples.begin();
  for (Index i = 0; i < small.rows; ++i) {
    const Index row_start = i * image.rows / small.rows * image.columns;
    for (Index j = 0; j < small.columns; ++j) {
      sample =
          std::ranges::copy(rgba(image, row_start + j * image.columns / small.columns), sample).out;
    }
  }
  return small;
}

}  // namespace

Drawing spectrum_chart(const Heading& heading, const Vector& values) {
  constexpr Colour gap_colour{0xfc, 0xee, 0xd0};
  const Index count = values.size();
  Index below_gap = 0;
  const bool has_gap =
      count > 2 && (values.tail(count - 1) - values.head(count - 1)).maxCoeff(&below_gap) > 0;
  Legend legend{"Spectrum", {{class_colour(0), "eigenvalue"}}};
  if (has_gap)
    legend.entries.push_back(
        {gap_colour, fmt::format("widest gap: {}–{}", below_gap + 1, below_gap + 2)});

  Figure figure(heading, legend);
  const Plane plane(figure.room, {"number", 0.5, static_cast<double>(count) + 0.5, true},
                    Axis::around("eigenvalue", std::min(values[0], 0.0), values[count - 1]));
  std::vector<Point> marks;
  for (Index i = 0; i < count; ++i)
    marks.push_back(plane.place(static_cast<double>(i + 1), values[i]));
  if (has_gap) {
    const double top = marks[below_gap + 1].y;
    figure.add(Rectangle{{plane.frame.left, top, plane.frame.width, marks[below_gap].y - top},
                         gap_colour});
  }
  plane.draw_grid(figure);
  figure.add(Line{marks, {0x8f, 0xc1, 0xdd}, 1.5});
  figure.add(Dots{marks, class_colour(0), std::clamp(250 / static_cast<double>(count), 1.5, 4.5)});
  plane.draw_axes(figure);
  return std::move(figure.drawing);
}

Drawing count_chart(const std::vector<ClusterCount>& candidates) {
  constexpr double chart_width = 380;
  const ClusterCount& best = candidates.front();
  Figure figure({fmt::format("The choice of k: {}", best.k), "the best numbers of clusters"}, {},
                chart_width);
  const auto [fewest, most] = std::ranges::minmax(candidates, {}, &ClusterCount::k);
  const Plane plane(figure.room,
                    {"k", static_cast<double>(fewest.k) - 1, static_cast<double>(most.k) + 1, true},
                    {"score", 0, best.score > 0 ? 1.05 * best.score : 1});
  plane.draw_grid(figure);
  const double width = std::max(0.7 * plane.frame.width / (plane.x.high - plane.x.low), 1.5);
  for (const auto& [k, score, gap] : candidates) {
    const Point top = plane.place(static_cast<double>(k), score);
    figure.add(Rectangle{{top.x - width / 2, top.y, width, plane.frame.bottom() - top.y},
                         k == best.k ? class_colour(0) : frame_colour});
  }
  plane.draw_axes(figure);
  return std::move(figure.drawing);
}

Drawing beside(Drawing left, Drawing right) {
  const auto shift = [&](auto& shape) {
    using Shape = std::decay_t<decltype(shape)>;
    if constexpr (std::is_same_v<Shape, Line>) {
      for (Point& point : shape.points) point.x += left.width;
    } else if constexpr (std::is_same_v<Shape, Dots>) {
      for (Point& point : shape.centres) point.x += left.width;
    } else if constexpr (std::is_same_v<Shape, Label>) {
      shape.at.x += left.width;
    } else {
      shape.box.left += left.width;
    }
  };
  for (Mark& mark : right.marks) {
    std::visit(shift, mark);
    left.marks.push_back(std::move(mark));
  }
  return {left.width + right.width, std::max(left.height, right.height), std::move(left.marks)};
}

Drawing cloud_chart(const Heading& heading, const Cloud& cloud) {
  Figure figure(heading, class_legend(cloud.legend_title, cloud.labels, cloud.classes));
  if (cloud.points.cols() == 1) {
    draw_histogram(figure, cloud);
  } else if (cloud.points.cols() == 2) {
    draw_plane(figure, cloud);
  } else if (cloud.points.cols() == 3) {
    draw_space(figure, cloud);
  } else {
    draw_plane(figure, {principal_plane(cloud.points),
                        {"first principal axis", "second principal axis"},
                        cloud.labels});
  }
  return std::move(figure.drawing);
}

Drawing segments_chart(const Heading& heading, const Image& image, const Labels& labels,
                       const std::vector<std::string>& classes) {
  const Image painted = paint_segments(image, labels);
  Legend legend = class_legend("Segment (pixels)", labels, classes);
  for (Index pixel = 0; !legend.entries.empty() && pixel < labels.size(); ++pixel) {
    const auto [red, green, blue, alpha] = rgba(painted, pixel);
    legend.entries[labels[pixel]].colour = {red, green, blue};
  }

  Figure figure(heading, legend);
  Plane plane(figure.room, {"column", -0.5, static_cast<double>(image.columns) - 0.5, true},
              {"row", static_cast<double>(image.rows) - 0.5, -0.5, true});
  plane.shrink_to_equal_units();
  figure.add(Picture{plane.frame, thumbnail(painted, plane.frame)});
  plane.draw_axes(figure);
  return std::move(figure.drawing);
}

}  // namespace fiedler::plot
