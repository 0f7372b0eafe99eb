// PSNR and SSIM, with the conventions of scikit-image.
#include "denoise/metrics.hpp"

#include <algorithm>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "denoise/pixels.hpp"
#include "fiedler/denoise.hpp"

namespace fiedler {
namespace denoising {
namespace {

// The sum of term(x, y) over strips of both images, which overlap by `overlap` rows.
template <class Term>
double sum_over_strips(const Pixels& first, const Pixels& second, Index overlap, const Term& term) {
  constexpr Index strip = 32;
  double sum = 0;
  for (Index top = 0; top + overlap < first.rows; top += strip) {
    const Window window{top, 0, std::min(strip + overlap, first.rows - top), first.columns};
    for (int c = 0; c < colours_of(first); ++c)
      sum += term(read_plane(first, c, window), read_plane(second, c, window));
    checkpoint();
  }
  return sum / static_cast<double>((first.rows - overlap) * (first.columns - overlap) *
                                   colours_of(first));
}

double checked_range(const Pixels& reference, const Pixels& image, std::optional<double> range) {
  check_same_size(reference, image, "the image");
  const Survey found = survey(reference, "the reference");
  survey(image, "the image");
  if (range && !(*range > 0 && std::isfinite(*range)))
    refuse("range is {}; it must be finite and above 0", *range);
  if (range) return *range;
  if (reference.highest <= 65535)
    return reference.highest - (found.lowest < 0 ? reference.lowest : 0);
  for (const double white : {1, 255, 65535}) {
    if (std::max(-found.lowest, found.highest) <= 2 * white)
      return found.lowest < -white / 2 ? 2 * white : white;
  }
  return found.highest - std::min(found.lowest, 0.0);
}

}  // namespace

double mean_squared_error(const Pixels& reference, const Pixels& image) {
  return sum_over_strips(reference, image, 0,
                         [](const Plane& x, const Plane& y) { return (x - y).square().sum(); });
}

}  // namespace denoising

double psnr(const Pixels& reference, const Pixels& image, std::optional<double> range) {
  const double peak = denoising::checked_range(reference, image, range);
  return 10 * std::log10(peak * peak / denoising::mean_squared_error(reference, image));
}

double ssim(const Pixels& reference, const Pixels& image, std::optional<double> range) {
  constexpr int radius = 3;
  constexpr double side = 2 * radius + 1;
  const double peak = denoising::checked_range(reference, image, range);
  if (std::min(image.rows, image.columns) <= 2 * radius) return NAN;
  const auto mean = [](const Plane& values) {
    return filtered<radius>(values, {1 / side, 1 / side, 1 / side, 1 / side});
  };
  return denoising::sum_over_strips(reference, image, 2 * radius, [&](Plane x, Plane y) {
    constexpr double mean_floor = 0.01 * 0.01;
    constexpr double variance_floor = 0.03 * 0.03;
    constexpr double unbiased = side * side / (side * side - 1);
    x /= peak;
    y /= peak;
    const Plane x_mean = mean(x);
    const Plane y_mean = mean(y);
    const auto products = 2 * x_mean * y_mean;
    const auto squares = x_mean.square() + y_mean.square();
    return ((products + mean_floor) * (unbiased * (2 * mean(x * y) - products) + variance_floor) /
            ((squares + mean_floor) *
             (unbiased * (mean(x.square() + y.square()) - squares) + variance_floor)))
        .sum();
  });
}

}  // namespace fiedler
