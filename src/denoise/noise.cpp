// The noise level. Clean patches fill few dimensions, so the other eigenvalues of the patches'
// covariance scatter evenly about the noise's variance (Chen, Zhu and Heng, 2015).
#include <algorithm>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/random.hpp"
#include "denoise/pixels.hpp"
#include "fiedler/denoise.hpp"

namespace fiedler {
namespace denoising {
namespace {

constexpr Index largest_side = 7;
constexpr Index most_patches = 12'000;
constexpr Index patches_a_dimension = 8;

// Noise is cut off in a patch whose mean lies within this many deviations of the range's end, and
// in one that has a tenth of its samples there.
constexpr double clipped_within = 2;

// What stands for a channel: red less twice green plus blue, scaled to keep the noise's level.
constexpr int colour_difference = -1;

// Channels share their noise if that of a colour difference is below this share of theirs.
constexpr double shared_below = 0.35;

// A constant patch, as in a frame, has no noise. One with a hot pixel would add to every
// eigenvalue.
bool is_telling(const Eigen::Ref<const Vector>& patch) {
  if ((patch.array() == patch[0]).all()) return false;
  const auto squares = (patch.array() - patch.mean()).square();
  return patch.size() < 25 || squares.maxCoeff() < 0.4 * squares.sum();
}

// A patch with an outlier, or with a mark that the survey does not know, would drown all others.
void drop_marked_patches(Matrix& patches) {
  constexpr double most_typical_ranges = 100;
  if (patches.cols() == 0) return;
  const Vector ranges = patches.colwise().maxCoeff() - patches.colwise().minCoeff();
  const double largest = most_typical_ranges * median(ranges);
  Index kept = 0;
  for (Index k = 0; k < ranges.size(); ++k) {
    if (ranges[k] <= largest) patches.col(kept++) = patches.col(k);
  }
  patches.conservativeResize(Eigen::NoChange, kept);
}

// A column for each patch that is telling.
Matrix sample_patches(const Pixels& image, const Survey& found, int channel, Index rows,
                      Index columns) {
  const Index across = image.columns - columns + 1;
  const Index places = (image.rows - rows + 1) * across;
  Matrix patches(rows * columns, std::min(places, most_patches));
  const double scale = 1 / std::sqrt(6.0);
  Random random(0);
  Index kept = 0;
  std::visit(
      [&](const auto* samples) {
        for (Index k = 0, count = patches.cols(); k < count; ++k) {
          const Index first = k * places / count;
          const Index place = first + random.below((k + 1) * places / count - first);
          const auto* from =
              samples + (place / across * image.columns + place % across) * image.channels;
          double* to = patches.col(kept).data();
          bool marked = false;
          for (Index i = 0; i < rows; ++i) {
            for (Index j = 0; j < columns; ++j) {
              const auto* pixel = from + (i * image.columns + j) * image.channels;
              *to++ = channel == colour_difference
                          ? (1.0 * pixel[0] - 2.0 * pixel[1] + pixel[2]) * scale
                          : pixel[channel];
              marked |= found.is_mark(pixel[std::max(channel, 0)]);
            }
          }
          if (!marked && is_telling(patches.col(kept))) ++kept;
        }
      },
      image.data);
  patches.conservativeResize(Eigen::NoChange, kept);
  drop_marked_patches(patches);
  return patches;
}

// The mean of the most small eigenvalues whose mean is not above their median.
double variance_of(Matrix& patches) {
  patches.colwise() -= patches.rowwise().mean().eval();
  Matrix covariance(patches.rows(), patches.rows());
  multiply_blocks(patches, Form::plain, patches, Form::transposed, covariance,
                  1 / static_cast<double>(patches.cols() - 1));
  const Vector values = symmetric_spectrum(std::move(covariance)).values;
  Index count = values.size() - 1;
  while (count > 1 && values.head(count).mean() > (values[(count - 1) / 2] + values[count / 2]) / 2)
    --count;
  return std::max(values.head(count).mean(), 0.0);
}

double channel_variance(const Pixels& image, int channel, const Survey& found) {
  for (Index side = largest_side; side > 1; --side) {
    Matrix patches = sample_patches(image, found, channel, std::min(side, image.rows),
                                    std::min(side, image.columns));
    const Index enough = side == 2 ? 2 * patches.rows() : patches_a_dimension * patches.rows();
    if (patches.rows() < 2 || patches.cols() < enough) continue;
    if (channel == colour_difference) return variance_of(patches);
    const Vector means = patches.colwise().mean();
    const Eigen::VectorXi at_ends =
        (patches.array() <= image.lowest || patches.array() >= image.highest)
            .cast<int>()
            .colwise()
            .sum();
    const double variance = variance_of(patches);

    const double room = clipped_within * std::sqrt(variance);
    const double low = found.lowest <= image.lowest ? image.lowest + room : -INFINITY;
    const double high = found.highest >= image.highest ? image.highest - room : INFINITY;
    Index kept = 0;
    for (Index k = 0; k < means.size(); ++k) {
      if (means[k] >= low && means[k] <= high && 10 * at_ends[k] <= patches.rows())
        patches.col(kept++) = patches.col(k);
    }
    if (kept == means.size() || kept < enough) return variance;
    patches.conservativeResize(Eigen::NoChange, kept);
    return variance_of(patches);
  }
  return 0;
}

}  // namespace

double estimate_noise(const Pixels& image, const Survey& found) {
  if (found.constant) return 0;
  if (found.lone >= 0) return std::sqrt(channel_variance(image, found.lone, found));
  double sum = 0;
  for (int c = 0; c < found.colours; ++c) sum += channel_variance(image, c, found);
  return std::sqrt(sum / found.colours);
}

double working_noise(const Pixels& image, const Survey& found, double noise) {
  if (found.colours == 1) return noise;
  const double difference = channel_variance(image, colour_difference, found);
  if (std::sqrt(difference) >= shared_below * noise) return noise;
  // The level may have been given for an image that shows far less.
  const double shown = std::min(noise, estimate_noise(image, found));
  return std::sqrt(std::max(3 * shown * shown - 2 * difference, noise * noise));
}

}  // namespace denoising

double estimate_noise(const Pixels& image) {
  return denoising::estimate_noise(image, denoising::survey(image, "the image"));
}

}  // namespace fiedler
