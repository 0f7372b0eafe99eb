#include "io/image.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "core/check.hpp"
#include "io/columns.hpp"

namespace fiedler {
namespace {

constexpr double colour_scale = 255;

void check_image(const Image& image) {
  check_range(image.channels, 1, 4, "the number of channels");
  check_range(image.bits, 1, 16, "the number of bits in a sample");
  if (image.rows < 1 || image.columns < 1 ||
      std::ssize(image.samples) != image.rows * image.columns * image.channels) {
    refuse("the image has {} samples; it must have {} rows x {} columns x {} channels, at least 1",
           image.samples.size(), image.rows, image.columns, image.channels);
  }
}

}  // namespace

Matrix pixel_points(const Image& image) {
  check_image(image);
  const double white = io::largest_sample(image);
  Matrix points(image.rows * image.columns, io::colour_channels(image.channels));
  for (Index channel = 0; channel < points.cols(); ++channel) {
    for (Index pixel = 0; pixel < points.rows(); ++pixel) {
      points(pixel, channel) =
          image.samples[pixel * image.channels + channel] * colour_scale / white;
    }
  }
  return points;
}

Image paint_segments(const Image& image, const Labels& labels) {
  check_image(image);
  const Index pixels = image.rows * image.columns;
  if (labels.size() != pixels) {
    refuse("there are {} labels; there must be {}, one for each pixel", labels.size(), pixels);
  }
  check_range(labels.minCoeff(), 0, pixels - 1, "the smallest label");
  check_range(labels.maxCoeff(), 0, pixels - 1, "the largest label");

  struct Segment {
    std::array<double, 3> sums{};
    double size = 0;
  };
  const int colours = io::colour_channels(image.channels);
  std::vector<Segment> segments(labels.maxCoeff() + 1);
  for (Index pixel = 0; pixel < pixels; ++pixel) {
    Segment& segment = segments[labels[pixel]];
    segment.size += 1;
    for (int c = 0; c < colours; ++c) segment.sums[c] += image.samples[pixel * image.channels + c];
  }

  Image painted =
      io::blank_image(image.rows, image.columns, image.channels, image.bits > 8 ? 16 : 8);
  const double scale = 1.0 * io::largest_sample(painted) / io::largest_sample(image);
  for (Index pixel = 0; pixel < pixels; ++pixel) {
    const Segment& segment = segments[labels[pixel]];
    for (int c = 0; c < image.channels; ++c) {
      const Index at = pixel * image.channels + c;
      const double value = c < colours ? segment.sums[c] / segment.size : image.samples[at];
      painted.samples[at] = static_cast<std::uint16_t>(std::lround(scale * value));
    }
  }
  return painted;
}

namespace io {

Image blank_image(Index rows, Index columns, int channels, int bits) {
  const double pixels = static_cast<double>(rows) * static_cast<double>(columns);
  check_memory(pixels * channels * (sizeof(double) + sizeof(std::uint16_t)),
               fmt::format("an image of {} x {} pixels", columns, rows), "scale it down");
  return {rows, columns, channels, bits, std::vector<std::uint16_t>(rows * columns * channels)};
}

void array_to_image(const Matrix& pixels, Index rows, std::optional<double> white, Input& input) {
  const double lowest = pixels.minCoeff();
  const double highest = pixels.maxCoeff();
  if (lowest < 0 || highest > 65535) {
    refuse("the values run from {} to {}; those of an image must lie between 0 and 1, 255 or 65535",
           lowest, highest);
  }
  if (!white) {
    white = highest <= 1 ? 1 : (highest <= 255 ? 255 : 65535);
    input.warnings.push_back(fmt::format("took the image's scale to be 0 to {}", *white));
  }
  const auto channels = static_cast<int>(pixels.cols());
  Image image = blank_image(rows, pixels.rows() / rows, channels, *white > 255 ? 16 : 8);
  const double scale = largest_sample(image) / *white;
  for (Index pixel = 0; pixel < pixels.rows(); ++pixel) {
    for (int c = 0; c < channels; ++c) {
      image.samples[pixel * channels + c] =
          static_cast<std::uint16_t>(std::lround(scale * pixels(pixel, c)));
    }
  }
  input.image = std::move(image);
  input.points = pixels.leftCols(colour_channels(channels)) * (colour_scale / *white);
}

void describe_image(const std::vector<std::string>& wanted, Input& input) {
  constexpr std::array channel_names{"grey", "grey and alpha", "colour", "colour and alpha"};
  const Image& image = input.image.value();
  input.details.push_back({"size", fmt::format("{} wide, {} high", image.columns, image.rows)});
  input.details.push_back(
      {"samples", fmt::format("{}-bit {}", image.bits, channel_names.at(image.channels - 1))});
  if (colour_channels(image.channels) == 1) {
    keep_columns({{1, "grey"}}, wanted, input);
  } else {
    keep_columns({{1, "red"}, {2, "green"}, {3, "blue"}}, wanted, input);
  }
  if (image.channels % 2 == 0) input.left_out.push_back({image.channels, "alpha", "not a colour"});
}

}  // namespace io
}  // namespace fiedler
