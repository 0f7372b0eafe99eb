// The range of a plot's axis, and its ticks at round numbers.
#pragma once

#include <string>
#include <vector>

namespace fiedler::plot {

struct Tick {
  double value;
  std::string text;
};

struct Axis {
  std::string name;
  double low = 0;
  double high = 1;
  bool whole = false;  ///< ticks stand at whole numbers only

  /// From `low` to `high` with a margin. Equal ends are moved apart.
  static Axis around(std::string name, double low, double high);

  /// 0 at the low end and 1 at the high end. Halves keep the difference finite.
  [[nodiscard]] double fraction(double value) const {
    return (value / 2 - low / 2) / (high / 2 - low / 2);
  }

  /// The name, and the power of ten that the ticks leave out.
  [[nodiscard]] std::string title() const;

  /// About `count` multiples of 1, 2 or 5 times a power of ten; fewer if their text is long.
  [[nodiscard]] std::vector<Tick> ticks(double count) const;
};

}  // namespace fiedler::plot
