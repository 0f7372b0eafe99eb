#include "io/plot/scatter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "io/image.hpp"

namespace fiedler::plot {
namespace {

// Dots look best, and cost 40 bytes each in SVG.
constexpr Index most_dots = 6000;

/// The points that fall on one unit square of the drawing.
struct Cell {
  std::array<double, 3> colour_sum{};
  double count = 0;
};

void draw_dots(Figure& figure, const std::vector<Index>& shown,
               const std::function<Point(Index)>& place, const Labels& labels) {
  const auto count = static_cast<double>(shown.size());
  const double radius = std::clamp(11 / std::pow(count, 0.22), 1.6, 4.5);
  std::map<Index, std::vector<Point>> classes;
  for (const Index i : shown) classes[labels.size() == 0 ? 0 : labels[i]].push_back(place(i));
  for (auto& [label, centres] : classes) {
    figure.add(Dots{std::move(centres), class_colour(label), radius, count < 300 ? 0.85 : 0.65});
  }
}

/// Each cell takes the mean colour of its points, so no class hides another. Its opacity grows
/// with the logarithm of their number, from a floor at which a lone point is still seen.
Image density(const std::vector<Cell>& cells, Index rows, Index columns) {
  constexpr double least_opacity = 0.5;
  constexpr double opacity_steps = 8;  // few, so that the picture compresses well
  const double fullest = std::ranges::max(cells, {}, &Cell::count).count;
  const double scale = 1 / std::log(std::max(fullest / 2, 2.0));
  Image image = io::blank_image(rows, columns, 4, 8);
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const Cell& cell = cells[i];
    if (cell.count == 0) continue;
    for (std::size_t c = 0; c < 3; ++c) {
      image.samples[4 * i + c] = static_cast<std::uint16_t>(cell.colour_sum[c] / cell.count);
    }
    const double level =
        std::round(opacity_steps * std::min(scale * std::log(cell.count), 1.0)) / opacity_steps;
    image.samples[4 * i + 3] =
        static_cast<std::uint16_t>(255 * (least_opacity + (1 - least_opacity) * level));
  }
  return image;
}

}  // namespace

void draw_scatter(Figure& figure, Index count, const std::function<Point(Index)>& place,
                  const Labels& labels) {
  const Box box{0, 0, figure.drawing.width, figure.drawing.height};
  const auto rows = static_cast<Index>(box.height);
  const auto columns = static_cast<Index>(box.width);
  // Up to this many points, each covers 2 x 2 cells; they would look like dust otherwise.
  constexpr Index most_enlarged = 60'000;
  const Index side = count <= most_enlarged ? 2 : 1;

  std::vector<Colour> colours(labels.size() == 0 ? 1 : labels.maxCoeff() + 1);
  for (Index label = 0; label < std::ssize(colours); ++label) colours[label] = class_colour(label);
  std::vector<Cell> cells(rows * columns);
  std::vector<bool> taken(cells.size());
  std::vector<Index> shown;  // all of a few points, or else the first to fall on each cell
  for (Index i = 0; i < count; ++i) {
    const Point at = place(i);
    if (!(at.x >= 0 && at.x < box.width - 1 && at.y >= 0 && at.y < box.height - 1)) continue;
    const Index corner = static_cast<Index>(at.y) * columns + static_cast<Index>(at.x);
    if (count <= most_dots || !taken[corner]) shown.push_back(i);
    taken[corner] = true;
    const Colour colour = colours[labels.size() == 0 ? 0 : labels[i]];
    for (Index step = 0; step < side * side; ++step) {
      Cell& cell = cells[corner + step / side * columns + step % side];
      cell.count += 1;
      cell.colour_sum[0] += colour.red;
      cell.colour_sum[1] += colour.green;
      cell.colour_sum[2] += colour.blue;
    }
  }
  if (std::ssize(shown) <= most_dots) {
    draw_dots(figure, shown, place, labels);
  } else {
    figure.add(Picture{box, density(cells, rows, columns)});
  }
}

}  // namespace fiedler::plot
