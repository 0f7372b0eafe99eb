// Turns text into pixels with FreeType and DejaVu Sans, which is built into the library.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace fiedler::plot {

/// A line of text in pixels. It starts at x = 0, its baseline is y = 0, and y runs downward.
struct Lettering {
  struct Pixel {
    int x;
    int y;
    std::uint8_t coverage;
  };
  std::vector<Pixel> pixels;
  double width = 0;
};

/// `size` is the height of an em in pixels.
Lettering set_text(std::string_view text, double size);

}  // namespace fiedler::plot
