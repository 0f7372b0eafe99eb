#include "io/plot/axis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace fiedler::plot {
namespace {

double round_step(double rough) {
  const double power = std::pow(10.0, std::floor(std::log10(rough)));
  const double ratio = rough / power;
  return power * (ratio < 1.5 ? 1 : ratio < 3.2 ? 2 : ratio < 7 ? 5 : 10);
}

/// With just the digits that tell neighbouring ticks apart.
std::string tick_text(double value, double step, double largest) {
  if (value == 0) return "0";
  const auto exponent = [](double x) { return static_cast<int>(std::floor(std::log10(x) + 1e-9)); };
  const double size = std::abs(value);
  const bool scientific = largest < 1e-3 || step >= 1e6;
  const std::string digits =
      scientific ? fmt::format("{:.{}e}", size, std::max(exponent(size) - exponent(step), 0))
                 : fmt::format("{:.{}f}", size, std::max(-exponent(step), 0));
  return (value < 0 ? "−" : "") + digits;
}

}  // namespace

Axis Axis::around(std::string name, double low, double high) {
  constexpr double margin = 0.04;
  constexpr double finest = 1e-12;  // of the values' size; a narrower range is rounding error
  constexpr double largest = std::numeric_limits<double>::max();
  const double size = std::max(std::abs(low), std::abs(high));
  double pad = margin * high - margin * low;
  if (pad <= finest * size || pad < std::numeric_limits<double>::min()) {
    pad = size > 1e-300 ? size / 10 : 1;
  }
  return {std::move(name), std::max(low - pad, -largest), std::min(high + pad, largest)};
}

std::vector<Tick> Axis::ticks(double count) const {
  constexpr std::size_t longest_usual = 9;
  count = std::max(count, 2.0);
  const double largest = std::max(std::abs(low), std::abs(high));
  const auto step_for = [&](double ticks) {
    return std::max(round_step(std::abs(high / ticks - low / ticks)), whole ? 1.0 : 0.0);
  };
  double step = step_for(count);
  if (tick_text(largest, step, largest).size() > longest_usual) step = step_for(3);

  std::vector<Tick> result;
  const auto first = std::llround(std::ceil(std::min(low, high) / step));
  const auto last = std::llround(std::floor(std::max(low, high) / step));
  for (auto multiple = first; multiple <= last; ++multiple) {
    const double value = static_cast<double>(multiple) * step;
    result.push_back({value, tick_text(value, step, largest)});
  }
  return result;
}

}  // namespace fiedler::plot
