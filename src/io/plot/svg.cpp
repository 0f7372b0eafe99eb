// The SVG back end of drawings.
#include <fmt/core.h>

#include <array>

#include "io/plot/drawing.hpp"
#include "io/text.hpp"
#include "io/writers.hpp"

namespace fiedler::plot {
namespace {

std::string hex(Colour colour) {
  return fmt::format("#{:02x}{:02x}{:02x}", colour.red, colour.green, colour.blue);
}

std::string escaped(std::string_view text) {
  std::string result;
  for (const char c : io::printable(text, text.size())) {
    result += c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : std::string(1, c);
  }
  return result;
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::string_view group = bytes.substr(at, 3);
    unsigned bits = 0;
    for (std::size_t i = 0; i < group.size(); ++i) {
      bits |= unsigned{static_cast<unsigned char>(group[i])} << (16 - 8 * i);
    }
    for (std::size_t i = 0; i < 4; ++i) {
      text += i <= group.size() ? digits[bits >> (18 - 6 * i) & 63] : '=';
    }
  }
  return text;
}

std::string placed(const Box& box) {
  return fmt::format(R"(x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}")", box.left, box.top,
                     box.width, box.height);
}

std::string element(const Line& line) {
  std::string points;
  for (const Point& point : line.points) points += fmt::format("{:.1f},{:.1f} ", point.x, point.y);
  return fmt::format(R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="{}"/>)", points,
                     hex(line.colour), line.width);
}

std::string element(const Rectangle& rectangle) {
  return fmt::format(R"(<rect {} fill="{}" shape-rendering="crispEdges"/>)", placed(rectangle.box),
                     hex(rectangle.colour));
}

std::string element(const Dots& dots) {
  std::string group =
      fmt::format(R"(<g fill="{}" fill-opacity="{:.2g}">)", hex(dots.colour), dots.opacity);
  for (const Point& centre : dots.centres) {
    group += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{:.2g}"/>)", centre.x, centre.y,
                         dots.radius);
  }
  return group + "</g>";
}

std::string element(const Label& label) {
  constexpr std::array anchors{"start", "middle", "end"};
  const std::string turn =
      fmt::format(R"svg( transform="rotate(-90 {:.1f} {:.1f})")svg", label.at.x, label.at.y);
  return fmt::format(
      R"(<text x="{:.1f}" y="{:.1f}" font-size="{}" fill="{}" text-anchor="{}"{}>{}</text>)",
      label.at.x, label.at.y, label.size, hex(label.colour),
      anchors.at(static_cast<std::size_t>(label.anchor)), label.upward ? turn : "",
      escaped(label.text));
}

std::string element(const Picture& picture) {
  return fmt::format(R"(<image {} preserveAspectRatio="none" image-rendering="optimizeSpeed" )"
                     R"(xlink:href="data:image/png;base64,{}"/>)",
                     placed(picture.box), base64(io::encode_png(picture.image)));
}

}  // namespace

std::string render_svg(const Drawing& drawing) {
  std::string svg = fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" )"
      R"(width="{0}" height="{1}" viewBox="0 0 {0} {1}" stroke-linecap="round" )"
      R"(stroke-linejoin="round" font-family="DejaVu Sans, Verdana, sans-serif">)"
      "\n"
      R"(<rect width="{0}" height="{1}" fill="#ffffff"/>)"
      "\n",
      drawing.width, drawing.height);
  for (const Mark& mark : drawing.marks) {
    svg += std::visit([](const auto& shape) { return element(shape); }, mark) + '\n';
  }
  return svg + "</svg>\n";
}

}  // namespace fiedler::plot
