// A closed interval of real numbers, such as bounds on a spectrum.
#pragma once

#include <algorithm>

namespace fiedler {

struct Interval {
  double low = 0;
  double high = 0;
  [[nodiscard]] double width() const { return high - low; }
  [[nodiscard]] double centre() const { return low + width() / 2; }
  [[nodiscard]] double magnitude() const { return std::max(-low, high); }
};

}  // namespace fiedler
