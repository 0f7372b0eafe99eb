#include "summation/nfft/spectrum.hpp"

#include <cmath>
#include <numbers>

#include "core/parallel.hpp"
#include "summation/nfft/fft.hpp"

namespace fiedler {

KernelSpectrum::KernelSpectrum(const PerAxis<Index>& highest_modes)
    : highest(highest_modes),
      coefficients((highest[0] + 1) * (highest[1] + 1) * (highest[2] + 1)) {}

KernelSpectrum periodized_gaussian(const PerAxis<double>& periods, const PerAxis<Index>& highest) {
  using std::numbers::pi;
  PerAxis<std::vector<double>> factors;
  for (int axis = 0; axis < axes; ++axis) {
    for (Index mode = 0; mode <= highest[axis]; ++mode) {
      if (periods[axis] == 0) {
        factors[axis].push_back(1);
        continue;
      }
      const double phase = pi * static_cast<double>(mode) / periods[axis];
      factors[axis].push_back(std::sqrt(pi) / periods[axis] * std::exp(-phase * phase));
    }
  }
  KernelSpectrum spectrum(highest);
  spectrum.for_each([&](const PerAxis<Index>& mode, double& coefficient) {
    coefficient = factors[0][mode[0]] * factors[1][mode[1]] * factors[2][mode[2]];
  });
  return spectrum;
}

// With t running from 0 to 1 across the rim, the polynomial is K(1/2) + (1 - t)^p q(t), where q is
// the Taylor polynomial of (K - K(1/2)) / (1 - t)^p with p terms.
RegularizedGaussian::RegularizedGaussian(double sigma, double boundary, int smoothness)
    : sigma_(sigma), boundary_(boundary), rim_(smoothness) {
  const double start = (0.5 - boundary) / sigma;
  const double length = boundary / sigma;
  // K' = -2 length (start + length t) K gives a recurrence for the Taylor coefficients.
  rim_[0] = std::exp(-start * start);
  for (int k = 1; k < smoothness; ++k) {
    rim_[k] = -2 * length * (start * rim_[k - 1] + (k > 1 ? length * rim_[k - 2] : 0)) / k;
  }
  rim_[0] -= std::exp(-0.25 / (sigma * sigma));
  for (int division = 0; division < smoothness; ++division) {
    for (int k = 1; k < smoothness; ++k) rim_[k] += rim_[k - 1];
  }
}

double RegularizedGaussian::operator()(double radius) const {
  const auto gaussian = [&](double r) { return std::exp(-(r / sigma_) * (r / sigma_)); };
  if (radius <= 0.5 - boundary_) return gaussian(radius);
  if (radius >= 0.5) return gaussian(0.5);
  const double t = (radius - (0.5 - boundary_)) / boundary_;
  double value = 0;
  for (auto term = rim_.rbegin(); term != rim_.rend(); ++term) value = value * t + *term;
  return gaussian(0.5) + std::pow(1 - t, static_cast<double>(rim_.size())) * value;
}

KernelSpectrum sampled_spectrum(const PerAxis<Index>& sizes,
                                const std::function<Vector(Index, Index)>& samples) {
  KernelSpectrum spectrum({sizes[0] / 2, sizes[1] / 2, sizes[2] / 2});
  const PerAxis<Index> counts{sizes[0] / 2 + 1, sizes[1] / 2 + 1, sizes[2] / 2 + 1};
  auto rows = Matrix::Map(spectrum.coefficients.data(), counts[2], counts[0] * counts[1]);
  for_each_share(rows.cols(), 5 * static_cast<double>(counts[2]), [&](Range range) {
    for (Index row = range.begin; row < range.end; ++row)
      rows.col(row) = samples(row / counts[1], row % counts[1]);
  });
  transform_even(counts, rows.data());
  const double scale = 1 / static_cast<double>(sizes[0] * sizes[1] * sizes[2]);
  spectrum.for_each([&](const PerAxis<Index>& mode, double& coefficient) {
    coefficient *= scale;
    // The mode -N/2 is shared with +N/2, which keeps the polynomial real.
    for (int axis = 0; axis < axes; ++axis) coefficient *= 2 * mode[axis] == sizes[axis] ? 0.5 : 1;
  });
  return spectrum;
}

KernelSpectrum regularized_spectrum(const RegularizedGaussian& kernel, int dimensions,
                                    Index bandwidth) {
  PerAxis<Index> sizes{1, 1, 1};
  for (int axis = axes - dimensions; axis < axes; ++axis) sizes[axis] = bandwidth;
  return sampled_spectrum(sizes, [&](Index i, Index j) -> Vector {
    return Vector::NullaryExpr(bandwidth / 2 + 1, [&](Index k) {
      return kernel(std::sqrt(i * i + j * j + k * k) / static_cast<double>(bandwidth));
    });
  });
}

}  // namespace fiedler
