#include "io/image.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/check.hpp"
#include "io/columns.hpp"
#include "io/numbers.hpp"

namespace fiedler {
namespace {

constexpr double colour_scale = 255;

/// Whether the last of 2 or 4 channels holds data, such as a stain or infrared.
bool has_band(const Image& image) { return image.channels % 2 == 0 && !image.alpha; }

}  // namespace

Matrix pixel_points(const Image& image) {
  const Pixels checked(image);
  const double white = io::white_of(image);
  Matrix points(image.rows * image.columns,
                io::colour_channels(image.channels) + (has_band(image) ? 1 : 0));
  for (Index channel = 0; channel < points.cols(); ++channel) {
    for (Index pixel = 0; pixel < points.rows(); ++pixel) {
      const double sample = io::sample_at(image, pixel * image.channels + channel);
      if (!std::isfinite(sample)) {
        refuse("the pixel in row {}, column {} (counted from 0) is {}; every value must be finite",
               pixel / image.columns, pixel % image.columns, sample);
      }
      points(pixel, channel) = sample * colour_scale / white;
    }
  }
  return points;
}

Image paint_segments(const Image& image, const Labels& labels) {
  const Pixels checked(image);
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
    for (int c = 0; c < colours; ++c)
      segment.sums[c] += io::sample_at(image, pixel * image.channels + c);
  }

  const int channels = has_band(image) ? colours : image.channels;
  Image painted = io::blank_image(image.rows, image.columns, channels, image.bits > 8 ? 16 : 8);
  const double scale = 1.0 * io::largest_sample(painted) / io::white_of(image);
  for (Index pixel = 0; pixel < pixels; ++pixel) {
    const Segment& segment = segments[labels[pixel]];
    for (int c = 0; c < channels; ++c) {
      const Index at = pixel * image.channels + c;
      const double value = c < colours ? segment.sums[c] / segment.size : io::sample_at(image, at);
      painted.samples[pixel * channels + c] = static_cast<std::uint16_t>(
          std::lround(std::clamp<double>(scale * value, 0, io::largest_sample(painted))));
    }
  }
  return painted;
}

namespace io {

Image blank_image(Index rows, Index columns, int channels, int bits, SampleKind kind) {
  const double pixels = static_cast<double>(rows) * static_cast<double>(columns);
  check_memory(pixels * channels * (sizeof(double) + sizeof(std::uint16_t)),
               fmt::format("an image of {} x {} pixels", columns, rows), "scale it down");
  Image image{rows, columns, channels, bits, {}, kind};
  image.has_reals() ? image.reals.resize(rows * columns * channels)
                    : image.samples.resize(rows * columns * channels);
  return image;
}

std::string row_bytes(const Image& image, Index row, const NumberType& type) {
  const Index count = image.columns * image.channels;
  std::vector<double> values(count);
  for (Index k = 0; k < count; ++k) values[k] = sample_at(image, row * count + k);
  std::string bytes(count * type.size, '\0');
  type.write(values.data(), bytes.data(), count);
  return bytes;
}

std::string describe_samples(const Image& image) {
  constexpr std::array kinds{"", " signed", " float"};
  return fmt::format("{}-bit{}", image.bits, kinds.at(static_cast<std::size_t>(image.kind)));
}

double white_of(const Image& image) {
  if (!image.has_reals()) return largest_sample(image);
  const double largest =
      Vector::Map(image.reals.data(), std::ssize(image.reals)).lpNorm<Eigen::Infinity>();
  for (const double white : {1, 255, 65535}) {
    if (largest <= 2 * white) return white;
  }
  return largest;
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
  if (channels % 2 == 0 && pixels.rightCols(1).minCoeff() < pixels.rightCols(1).maxCoeff()) {
    input.warnings.push_back(fmt::format(
        "took the last of the {} channels for alpha, and left it out; an array of shape (pixels, "
        "channels) keeps all",
        channels));
  }
  input.image = std::move(image);
  input.points = pixels.leftCols(colour_channels(channels)) * (colour_scale / *white);
}

void describe_image(const std::vector<std::string>& wanted, Input& input) {
  const Image& image = input.image.value();
  const bool grey = colour_channels(image.channels) == 1;
  const bool has_alpha = image.channels % 2 == 0 && image.alpha;
  input.details.push_back({"size", fmt::format("{} wide, {} high", image.columns, image.rows)});
  input.details.push_back(
      {"samples", fmt::format("{} {}{}", describe_samples(image), grey ? "grey" : "colour",
                              has_alpha         ? " and alpha"
                              : has_band(image) ? " and a band"
                                                : "")});
  if (image.has_reals())
    input.warnings.push_back(fmt::format("took the image's scale to be 0 to {}", white_of(image)));
  std::vector<Column> channels{{1, "grey"}};
  if (!grey) channels = {{1, "red"}, {2, "green"}, {3, "blue"}};
  if (has_band(image)) channels.push_back({image.channels, "band"});
  keep_columns(std::move(channels), wanted, input);
  if (has_alpha) input.left_out.push_back({image.channels, "alpha", "not a colour"});
}

}  // namespace io
}  // namespace fiedler
