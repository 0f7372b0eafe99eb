// A picture as a list of shapes, which the SVG and the PNG back end both render.
#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "fiedler/io.hpp"

namespace fiedler::plot {

/// In the pixels of SVG, from the top left corner.
struct Point {
  double x = 0;
  double y = 0;
};

struct Box {
  double left = 0;
  double top = 0;
  double width = 0;
  double height = 0;

  [[nodiscard]] double right() const { return left + width; }
  [[nodiscard]] double bottom() const { return top + height; }
};

struct Colour {
  std::uint8_t red = 0;
  std::uint8_t green = 0;
  std::uint8_t blue = 0;
};

/// Straight segments with round ends.
struct Line {
  std::vector<Point> points;
  Colour colour;
  double width = 1;
};

struct Rectangle {
  Box box;
  Colour colour;
};

struct Dots {
  std::vector<Point> centres;
  Colour colour;
  double radius = 1;
  double opacity = 1;
};

enum class Anchor { start, middle, end };

/// One line of text, whose anchor lies at `at` on its baseline.
struct Label {
  Point at;
  std::string text;
  Colour colour;
  double size = 12;
  Anchor anchor = Anchor::start;
  bool upward = false;  ///< turned by a quarter, to read from the bottom up
};

/// Stretched to fill the box.
struct Picture {
  Box box;
  Image image;  ///< 8-bit colour and alpha
};

using Mark = std::variant<Line, Rectangle, Dots, Label, Picture>;

struct Drawing {
  double width = 0;
  double height = 0;
  std::vector<Mark> marks;  ///< from back to front, on white
};

std::string render_svg(const Drawing& drawing);

/// With `scale` pixels to each unit of the drawing.
Image render_image(const Drawing& drawing, double scale = 2);

}  // namespace fiedler::plot
