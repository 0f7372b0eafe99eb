// What every chart has around its data: a heading, a legend, and axes in two dimensions.
#pragma once

#include <string>
#include <vector>

#include "io/plot/axis.hpp"
#include "io/plot/charts.hpp"

namespace fiedler::plot {

inline constexpr Colour ink{0x22, 0x27, 0x2e};
inline constexpr Colour faint_ink{0x5f, 0x68, 0x73};
inline constexpr Colour frame_colour{0xa8, 0xb0, 0xb9};
inline constexpr Colour grid_colour{0xe6, 0xe9, 0xed};
inline constexpr double tick_size = 11;
inline constexpr double name_size = 13;

/// Neighbouring numbers get colours that are easy to tell apart.
Colour class_colour(Index label);

/// An estimate, for laying out text that the viewer of an SVG may set in another font.
double text_width(std::string_view text, double size);

struct LegendEntry {
  Colour colour;
  std::string text;
};

struct Legend {
  std::string title;
  std::vector<LegendEntry> entries;  ///< no legend is drawn without any
};

/// Each class with its size, under its name or else its number. A single class needs no legend.
Legend class_legend(std::string title, const Labels& labels,
                    const std::vector<std::string>& classes);

struct Figure {
  Figure(const Heading& heading, const Legend& legend, double width = 860);

  template <class Shape>
  void add(Shape shape) {
    drawing.marks.emplace_back(std::move(shape));
  }

  Drawing drawing;
  Box room;  ///< left for the data with its axes
};

/// A frame with a horizontal and a vertical axis.
struct Plane {
  /// Fills `room`, apart from the space for the ticks and the names.
  Plane(const Box& room, Axis horizontal, Axis vertical);

  /// Widens one axis so that a unit is equally long on both.
  void widen_to_equal_units();

  /// Shrinks the frame so that a unit is equally long on both axes.
  void shrink_to_equal_units();

  [[nodiscard]] Point place(double x_value, double y_value) const {
    return {frame.left + frame.width * x.fraction(x_value),
            frame.bottom() - frame.height * y.fraction(y_value)};
  }

  void draw_grid(Figure& figure) const;
  void draw_axes(Figure& figure) const;

  Axis x;
  Axis y;
  Box frame;
};

}  // namespace fiedler::plot
