#include "io/plot/axis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "io/text.hpp"

namespace fiedler::plot {
namespace {

double round_step(double rough) {
  const double power = std::pow(10.0, std::floor(std::log10(rough)));
  const double ratio = rough / power;
  return power * (ratio < 1.5 ? 1 : ratio < 3.2 ? 2 : ratio < 7 ? 5 : 10);
}

int exponent(double value) { return static_cast<int>(std::floor(std::log10(value) + 1e-9)); }

/// The power of ten that moves from the ticks to the title, where it makes the ticks shorter.
int shared_exponent(const Axis& axis) {
  const double largest = std::max(std::abs(axis.low), std::abs(axis.high));
  return largest < 1e-2 || std::abs(axis.high - axis.low) >= 1e6 ? exponent(largest) : 0;
}

/// With just the digits that tell neighbouring ticks apart.
std::string tick_text(double value, double step, int shared) {
  if (value == 0) return "0";
  return fmt::format("{}{:.{}f}", value < 0 ? "−" : "", std::abs(value) / std::pow(10.0, shared),
                     std::max(shared - exponent(step), 0));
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

std::string Axis::title() const {
  constexpr std::array raised_digits{"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
  constexpr std::size_t longest_name = 28;
  std::string text = io::printable(name, longest_name);
  if (const int shared = shared_exponent(*this); shared != 0) {
    text += shared < 0 ? " ×10⁻" : " ×10";
    for (const char digit : std::to_string(std::abs(shared))) text += raised_digits.at(digit - '0');
  }
  return text;
}

std::vector<Tick> Axis::ticks(double count) const {
  constexpr std::size_t longest_usual = 7;
  count = std::max(count, 2.0);
  const double largest = std::max(std::abs(low), std::abs(high));
  const int shared = shared_exponent(*this);
  const auto step_for = [&](double ticks) {
    return std::max(round_step(std::abs(high / ticks - low / ticks)), whole ? 1.0 : 0.0);
  };
  double step = step_for(count);
  if (tick_text(largest, step, shared).size() > longest_usual) step = step_for(3);

  std::vector<Tick> result;
  const auto first = std::llround(std::ceil(std::min(low, high) / step));
  const auto last = std::llround(std::floor(std::max(low, high) / step));
  for (auto multiple = first; multiple <= last; ++multiple) {
    const double value = static_cast<double>(multiple) * step;
    result.push_back({value, tick_text(value, step, shared)});
  }
  return result;
}

}  // namespace fiedler::plot
