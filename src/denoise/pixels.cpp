#include "denoise/pixels.hpp"

#include <algorithm>

#include "core/check.hpp"
#include "core/progress.hpp"

namespace fiedler::denoising {
namespace {

const double root2 = std::sqrt(2.0);
const double root3 = std::sqrt(3.0);
const double root6 = std::sqrt(6.0);

// Differences of samples, and their squares, must not overflow.
constexpr double largest_sample = 1e100;

// A mark lies this many times the other samples' span away from them. A true value that is taken
// for one is merely left as it is.
constexpr double least_gap_to_mark = 2;

struct TwoLowest {
  double first = INFINITY;
  double second = INFINITY;

  template <class Row>
  void add(const Row& row, double least) {
    if (least <= first) {
      const double next = (row > least).select(row, INFINITY).minCoeff();
      second = std::min(next, least < first ? first : second);
      first = least;
    } else {
      second = std::min(second, least);
    }
  }
};

}  // namespace

Plane read_plane(const Pixels& image, int channel, Window window) {
  Plane values(window.rows, window.columns);
  std::visit(
      [&](const auto* samples) {
        const Index step = image.channels;
        for (Index i = 0; i < window.rows; ++i) {
          const auto* from =
              samples + ((window.top + i) * image.columns + window.left) * step + channel;
          double* to = &values(i, 0);
          for (Index j = 0; j < window.columns; ++j) to[j] = from[j * step];
        }
      },
      image.data);
  return values;
}

void write_plane(const Pixels& image, void* result, int channel, Index top, Index left,
                 const Plane& values) {
  std::visit(
      [&]<class Sample>(const Sample* /*type*/) {
        const Index step = image.channels;
        const double lowest = std::max<double>(image.lowest, std::numeric_limits<Sample>::lowest());
        const double highest = std::min<double>(image.highest, std::numeric_limits<Sample>::max());
        // Adding it and taking it away rounds to the nearest whole number.
        const double rounder = is_whole(image) ? 0x1.8p52 : 0;
        for (Index i = 0; i < values.rows(); ++i) {
          Sample* to =
              static_cast<Sample*>(result) + ((top + i) * image.columns + left) * step + channel;
          const double* from = &values(i, 0);
          for (Index j = 0, count = values.cols(); j < count; ++j) {
            to[j * step] = static_cast<Sample>(
                std::min(highest, std::max(lowest, from[j] + rounder - rounder)));
          }
        }
      },
      image.data);
}

void copy_samples(const Pixels& image, void* result) {
  std::visit(
      [&]<class Sample>(const Sample* samples) {
        std::copy_n(samples, image.rows * image.columns * image.channels,
                    static_cast<Sample*>(result));
      },
      image.data);
}

Survey survey(const Pixels& image, std::string_view what) {
  Survey found{INFINITY, -INFINITY, 1, -1, true};
  std::array<double, 3> corner{};
  std::array<bool, 3> varies{};
  TwoLowest bottom;
  TwoLowest top;  // of the negated samples
  for (Index y = 0; y < image.rows; ++y) {
    Plane first;
    for (int c = 0; c < colours_of(image); ++c) {
      const Plane row = read_plane(image, c, {y, 0, 1, image.columns});
      if (!(row.abs().sum() <= largest_sample)) {
        for (Index x = 0; x < row.size(); ++x) {
          if (std::abs(row(x)) <= largest_sample) continue;
          refuse(
              "{} has {} in row {}, column {} (counted from 0); every sample must be finite, and "
              "at most {} in size",
              what, row(x), y, x, largest_sample);
        }
      }
      const double lowest = row.minCoeff();
      const double highest = row.maxCoeff();
      if (y == 0) corner[c] = lowest;
      varies[c] = varies[c] || lowest != corner[c] || highest != corner[c];
      found.lowest = std::min(found.lowest, lowest);
      found.highest = std::max(found.highest, highest);
      if (image.lowest < 0) {
        bottom.add(row, lowest);
        top.add(-row, -highest);
      }
      if (c == 0) first = row;
      if (c > 0 && found.colours == 1 && (row != first).any()) found.colours = 3;
    }
    checkpoint();
  }
  if (const Interval inner{bottom.second, -top.second}; inner.high > inner.low) {
    const double gap = least_gap_to_mark * (inner.high - inner.low);
    if (inner.low - found.lowest > gap) found.valid.low = inner.low;
    if (found.highest - inner.high > gap) found.valid.high = inner.high;
  }
  const auto varying = std::ranges::count(varies, true);
  found.constant = varying == 0;
  if (varying == 1 && found.colours == 3)
    found.lone = static_cast<int>(std::ranges::find(varies, true) - varies.begin());
  return found;
}

void check_same_size(const Pixels& clean, const Pixels& other, std::string_view what) {
  const auto size = [](const Pixels& image) {
    return fmt::format("{} rows x {} columns, {}", image.rows, image.columns,
                       colours_of(image) == 1 ? "grey" : "in colour");
  };
  if (size(clean) != size(other)) {
    refuse("{} is {}, and the clean image {}; they must agree", what, size(other), size(clean));
  }
  if (std::max(clean.highest, other.highest) <= 65535 &&
      (clean.highest > 255) != (other.highest > 255)) {
    refuse("{} runs up to {}, and the clean image up to {}; they must have the same depth", what,
           other.highest, clean.highest);
  }
}

Channels read_opponent(const Pixels& image, int colours, Window window) {
  Channels rgb;
  for (int c = 0; c < colours; ++c) rgb.push_back(read_plane(image, c, window));
  return to_opponent(std::move(rgb));
}

Channels to_opponent(Channels rgb) {
  if (rgb.size() == 1) return rgb;
  return {(rgb[0] + rgb[1] + rgb[2]) * (1 / root3), (rgb[0] - rgb[2]) * (1 / root2),
          (rgb[0] - 2 * rgb[1] + rgb[2]) * (1 / root6)};
}

void from_opponent(Channels& channels) {
  if (channels.size() == 1) return;
  const auto y = channels[0] * (1 / root3);
  const auto u = channels[1] * (1 / root2);
  const auto v = channels[2] * (1 / root6);
  channels = {y + u + v, y - 2 * v, y - u + v};
}

}  // namespace fiedler::denoising
