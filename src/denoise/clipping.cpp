#include "denoise/clipping.hpp"

#include <algorithm>
#include <array>
#include <numbers>
#include <span>

namespace fiedler::denoising {
namespace {

// Levels and means are distances from the end, in deviations. Beyond this the end is not felt.
constexpr double farthest = 4;

double share_within(double level) { return std::erfc(-level / std::numbers::sqrt2) / 2; }

double clipped_mean(double level) {
  return level * share_within(level) +
         std::exp(-level * level / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
}

// The mean less its level, which is taken to lie within the range.
double bias_at(double mean) {
  constexpr int steps = 256;
  static const auto table = [] {
    std::array<double, steps + 1> biases{};
    for (int k = 0; k <= steps; ++k) {
      const double wanted = farthest * k / steps;
      double level = wanted;
      for (int step = 0; step < 20; ++step) {  // Newton's method, from above
        level = std::max(level - (clipped_mean(level) - wanted) / share_within(level), 0.0);
      }
      biases[k] = wanted - level;
    }
    return biases;
  }();
  if (mean <= 0 || mean >= farthest) return 0;
  const double place = mean * (steps / farthest);
  const auto k = static_cast<int>(place);
  return table[k] + (place - k) * (table[k + 1] - table[k]);
}

// Judged on small squares, without those that are constant.
bool is_clipped_at(double end, const Pixels& image, int colours, double noise) {
  constexpr Index side = 6;
  constexpr Index most_strips = 100;
  constexpr double fewest_expected = 20;
  constexpr double largest_mismatch = 0.35;
  double expected = 0;
  double found = 0;
  for (Index top = 0; top + side <= image.rows; top += std::max(side, image.rows / most_strips)) {
    for (int c = 0; c < colours; ++c) {
      const Plane distances =
          (read_plane(image, c, {top, 0, side, image.columns}) - end).abs() / noise;
      for (Index left = 0; left + side <= image.columns; left += side) {
        const auto square = distances.middleCols<side>(left);
        const double mean = square.mean();
        if (mean > 2 || (square == square(0, 0)).all()) continue;
        expected += side * side * (1 - share_within(mean - bias_at(mean)));
        found += static_cast<double>((square == 0).count());
      }
    }
  }
  return expected >= fewest_expected && std::abs(found - expected) <= largest_mismatch * expected;
}

}  // namespace

Clipping::Clipping(const Pixels& image, const Survey& found, double noise) : noise_(noise) {
  if (found.lowest <= image.lowest && is_clipped_at(image.lowest, image, found.colours, noise))
    low_ = image.lowest;
  if (found.highest >= image.highest && is_clipped_at(image.highest, image, found.colours, noise))
    high_ = image.highest;
}

void Clipping::undo(Plane& values) const {
  if (std::isinf(low_) && std::isinf(high_)) return;
  const double inverse = 1 / noise_;
  for (double& value : std::span(values.data(), values.size())) {
    value += noise_ * (bias_at((high_ - value) * inverse) - bias_at((value - low_) * inverse));
  }
}

void Clipping::apply(Plane& values) const {
  const auto shift = [](double level) {
    return level < farthest ? clipped_mean(level) - level : 0;
  };
  for (double& value : std::span(values.data(), values.size())) {
    value += noise_ * (shift((value - low_) / noise_) - shift((high_ - value) / noise_));
  }
}

}  // namespace fiedler::denoising
