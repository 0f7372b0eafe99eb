// The pixel back end of drawings, with smooth edges.
#include <algorithm>
#include <cmath>

#include "io/image.hpp"
#include "io/plot/drawing.hpp"
#include "io/plot/font.hpp"

namespace fiedler::plot {
namespace {

class Canvas {
 public:
  Canvas(const Drawing& drawing, double scale)
      : scale_(scale),
        image_(io::blank_image(std::lround(scale * drawing.height),
                               std::lround(scale * drawing.width), 3, 8)) {
    std::ranges::fill(image_.samples, 255);
  }

  Image take_image() { return std::move(image_); }

  void operator()(const Line& line) {
    for (std::size_t i = 1; i < line.points.size(); ++i) {
      stroke(line.points[i - 1], line.points[i], line.width / 2, line.colour, 1);
    }
  }

  void operator()(const Dots& dots) {
    for (const Point& at : dots.centres) stroke(at, at, dots.radius, dots.colour, dots.opacity);
  }

  void operator()(const Rectangle& rectangle) {
    const Box& box = rectangle.box;
    for (Index y = pixel(box.top); y < pixel(box.bottom()); ++y) {
      for (Index x = pixel(box.left); x < pixel(box.right()); ++x) blend(x, y, rectangle.colour, 1);
    }
  }

  void operator()(const Picture& picture) {
    const Image& source = picture.image;
    const Index left = pixel(picture.box.left);
    const Index top = pixel(picture.box.top);
    const Index width = pixel(picture.box.right()) - left;
    const Index height = pixel(picture.box.bottom()) - top;
    for (Index y = 0; y < height; ++y) {
      const Index row = (2 * y + 1) * source.rows / (2 * height);
      for (Index x = 0; x < width; ++x) {
        const Index column = (2 * x + 1) * source.columns / (2 * width);
        const std::uint16_t* from = &source.samples[4 * (row * source.columns + column)];
        const auto sample = [&](int channel) { return static_cast<std::uint8_t>(from[channel]); };
        blend(left + x, top + y, {sample(0), sample(1), sample(2)}, sample(3) / 255.0);
      }
    }
  }

  void operator()(const Label& label) {
    const Lettering lettering = set_text(label.text, scale_ * label.size);
    const Index shift = std::lround(lettering.width * static_cast<int>(label.anchor) / 2);
    for (const auto& [x, y, coverage] : lettering.pixels) {
      blend(pixel(label.at.x) + (label.upward ? y : x - shift),
            pixel(label.at.y) + (label.upward ? shift - x : y), label.colour, coverage / 255.0);
    }
  }

 private:
  [[nodiscard]] Index pixel(double length) const { return std::lround(scale_ * length); }

  void blend(Index x, Index y, Colour colour, double opacity) {
    if (opacity <= 0 || x < 0 || y < 0 || x >= image_.columns || y >= image_.rows) return;
    std::uint16_t* sample = &image_.samples[3 * (y * image_.columns + x)];
    for (const int value : {colour.red, colour.green, colour.blue}) {
      *sample = static_cast<std::uint16_t>(std::lround(*sample + opacity * (value - *sample)));
      ++sample;
    }
  }

  /// Covers what lies within `radius` of the segment. A pixel on the edge is covered in part.
  void stroke(Point from, Point to, double radius, Colour colour, double opacity) {
    const double dx = to.x - from.x;
    const double dy = to.y - from.y;
    const double length_squared = std::max(dx * dx + dy * dy, 1e-12);
    const double reach = radius + 1;
    const Index last_y = pixel(std::max(from.y, to.y) + reach);
    for (Index y = pixel(std::min(from.y, to.y) - reach); y <= last_y; ++y) {
      const double ry = (static_cast<double>(y) + 0.5) / scale_ - from.y;
      // The stretch of the segment that comes within reach of this row.
      const bool level = std::abs(dy) < reach;
      const double x0 = dx * (level ? 0 : std::clamp((ry - reach) / dy, 0.0, 1.0));
      const double x1 = dx * (level ? 1 : std::clamp((ry + reach) / dy, 0.0, 1.0));
      const Index last_x = pixel(from.x + std::max(x0, x1) + reach);
      for (Index x = pixel(from.x + std::min(x0, x1) - reach); x <= last_x; ++x) {
        const double rx = (static_cast<double>(x) + 0.5) / scale_ - from.x;
        const double along = std::clamp((rx * dx + ry * dy) / length_squared, 0.0, 1.0);
        const double distance = std::hypot(rx - along * dx, ry - along * dy);
        blend(x, y, colour, opacity * std::min(scale_ * (radius - distance) + 0.5, 1.0));
      }
    }
  }

  double scale_;
  Image image_;
};

}  // namespace

Image render_image(const Drawing& drawing, double scale) {
  Canvas canvas(drawing, scale);
  for (const Mark& mark : drawing.marks) std::visit(canvas, mark);
  return canvas.take_image();
}

}  // namespace fiedler::plot
