#include "io/plot/figure.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "io/text.hpp"

namespace fiedler::plot {
namespace {

constexpr double figure_height = 600;
constexpr double margin = 24;
constexpr double heading_height = 78;
constexpr double tick_length = 4;

std::vector<Tick> horizontal_ticks(const Plane& plane) {
  return plane.x.ticks(plane.frame.width / 95);
}

std::vector<Tick> vertical_ticks(const Plane& plane) {
  return plane.y.ticks(plane.frame.height / 65);
}

/// From the vertical axis to the baseline of its name.
double name_distance(const Plane& plane) {
  double widest = 0;
  for (const Tick& tick : vertical_ticks(plane)) {
    widest = std::max(widest, text_width(tick.text, tick_size));
  }
  return widest + 20;
}

/// How much longer a unit is on the vertical axis than on the horizontal one.
double unit_ratio(const Plane& plane) {
  return std::abs((plane.x.high - plane.x.low) / (plane.y.high - plane.y.low)) *
         plane.frame.height / plane.frame.width;
}

/// Draws it at the right of the room, which it then narrows.
void draw_legend(const Legend& legend, Figure& figure) {
  constexpr double line_height = 22;
  constexpr double text_size = 12;
  constexpr double indent = 20;
  constexpr std::size_t most_entries = 18;
  const std::size_t shown = std::min(legend.entries.size(), most_entries);
  double width = text_width(legend.title, name_size);
  for (std::size_t i = 0; i < shown; ++i) {
    width = std::max(width, indent + text_width(legend.entries[i].text, text_size));
  }
  figure.room.width -= width + margin;

  Point at{figure.room.right() + margin, figure.room.top + 14};
  figure.add(Label{at, legend.title, ink, name_size});
  for (std::size_t i = 0; i < shown; ++i) {
    at.y += line_height;
    const Point centre{at.x + 6, at.y - 4.3};
    figure.add(Dots{{centre}, frame_colour, 6.2});  // a rim, for colours near white
    figure.add(Dots{{centre}, legend.entries[i].colour, 5.6});
    figure.add(Label{{at.x + indent, at.y}, legend.entries[i].text, faint_ink, text_size});
  }
  if (shown < legend.entries.size()) {
    figure.add(Label{{at.x, at.y + line_height},
                     fmt::format("and {} more", legend.entries.size() - shown),
                     faint_ink,
                     text_size});
  }
}

}  // namespace

Colour class_colour(Index label) {
  // The first six are Okabe and Ito's colours for colour-blind readers.
  constexpr auto first = std::to_array<Colour>({{0x00, 0x72, 0xb2},
                                                {0xe6, 0x9f, 0x00},
                                                {0x00, 0x9e, 0x73},
                                                {0xd5, 0x5e, 0x00},
                                                {0x56, 0xb4, 0xe9},
                                                {0xcc, 0x79, 0xa7},
                                                {0x5b, 0x3c, 0x99},
                                                {0xa3, 0xb8, 0x20},
                                                {0x80, 0x4a, 0x2d},
                                                {0x70, 0x78, 0x80}});
  if (label < std::ssize(first)) return first[label];

  // Further hues go round by the golden angle, so that none comes twice.
  const double turns = static_cast<double>(label) * std::numbers::phi;
  const double brightness = 110 + 25 * static_cast<double>(label % 3);
  const auto channel = [&](double third) {
    return static_cast<std::uint8_t>(brightness +
                                     90 * std::cos(2 * std::numbers::pi * (turns + third / 3)));
  };
  return {channel(0), channel(1), channel(2)};
}

Legend class_legend(std::string title, const Labels& labels,
                    const std::vector<std::string>& classes) {
  std::vector<Index> sizes(labels.size() == 0 ? 0 : labels.maxCoeff() + 1);
  for (const Index label : labels) {
    if (label >= 0) ++sizes[label];
  }
  Legend legend{std::move(title), {}};
  for (Index label = 0; sizes.size() > 1 && label < std::ssize(sizes); ++label) {
    const std::string name =
        classes.empty() ? std::to_string(label) : io::printable(classes[label], 24);
    legend.entries.push_back(
        {class_colour(label), fmt::format("{} ({})", name, fmt::group_digits(sizes[label]))});
  }
  return legend;
}

double text_width(std::string_view text, double size) {
  constexpr double usual_advance = 0.6;  // in ems
  double characters = 0;
  for (; !text.empty(); ++characters) io::take_character(text);
  return usual_advance * size * characters;
}

Figure::Figure(const Heading& heading, const Legend& legend, double width)
    : drawing{width, figure_height, {}},
      room{margin, heading_height, width - 2 * margin, figure_height - heading_height - margin} {
  add(Label{{margin, 36}, io::printable(heading.title, 72), ink, 19});
  add(Label{{margin, 58}, io::printable(heading.subtitle, 115), faint_ink, 12});
  if (!legend.entries.empty()) draw_legend(legend, *this);
}

Plane::Plane(const Box& room, Axis horizontal, Axis vertical)
    : x(std::move(horizontal)), y(std::move(vertical)), frame(room) {
  frame.height -= 40;
  const double indent = std::round(name_distance(*this) + name_size);
  frame.left += indent;
  frame.width = std::round(frame.width - indent);
}

void Plane::widen_to_equal_units() {
  const double ratio = unit_ratio(*this);
  Axis& axis = ratio > 1 ? y : x;
  const double pad = (axis.high - axis.low) * (std::max(ratio, 1 / ratio) - 1) / 2;
  axis.low -= pad;
  axis.high += pad;
}

void Plane::shrink_to_equal_units() {
  constexpr double least_side = 24;  // a strip of one pixel must still be seen
  const double ratio = unit_ratio(*this);
  const Box whole = frame;
  frame.width = std::max(std::round(whole.width * std::min(ratio, 1.0)), least_side);
  frame.height = std::max(std::round(whole.height / std::max(ratio, 1.0)), least_side);
  frame.left += std::round((whole.width - frame.width) / 2);
}

void Plane::draw_grid(Figure& figure) const {
  for (const Tick& tick : horizontal_ticks(*this)) {
    figure.add(Line{{place(tick.value, y.low), place(tick.value, y.high)}, grid_colour});
  }
  for (const Tick& tick : vertical_ticks(*this)) {
    figure.add(Line{{place(x.low, tick.value), place(x.high, tick.value)}, grid_colour});
  }
}

void Plane::draw_axes(Figure& figure) const {
  figure.add(Line{{place(x.low, y.low), place(x.high, y.low), place(x.high, y.high),
                   place(x.low, y.high), place(x.low, y.low)},
                  frame_colour});
  for (const Tick& tick : horizontal_ticks(*this)) {
    const Point at = place(tick.value, y.low);
    figure.add(Line{{at, {at.x, at.y + tick_length}}, frame_colour});
    figure.add(Label{{at.x, at.y + 18}, tick.text, faint_ink, tick_size, Anchor::middle});
  }
  for (const Tick& tick : vertical_ticks(*this)) {
    const Point at = place(x.low, tick.value);
    figure.add(Line{{at, {at.x - tick_length, at.y}}, frame_colour});
    figure.add(Label{{at.x - 8, at.y + 4}, tick.text, faint_ink, tick_size, Anchor::end});
  }
  figure.add(Label{{frame.left + frame.width / 2, frame.bottom() + 40},
                   x.title(),
                   ink,
                   name_size,
                   Anchor::middle});
  figure.add(Label{{frame.left - name_distance(*this), frame.top + frame.height / 2},
                   y.title(),
                   ink,
                   name_size,
                   Anchor::middle,
                   true});
}

}  // namespace fiedler::plot
