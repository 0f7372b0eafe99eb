#include "summation/nfft/spectrum.hpp"

#include <cmath>
#include <numbers>

#include "summation/nfft/real_fft.hpp"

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

KernelSpectrum sampled_spectrum(const RegularizedGaussian& kernel, int dimensions,
                                Index bandwidth) {
  PerAxis<Index> sizes{1, 1, 1};
  for (int axis = axes - dimensions; axis < axes; ++axis) sizes[axis] = bandwidth;
  const RealFft fft(sizes, 1);
  const AlignedArray grid(fft.doubles());
  const auto row = [&](Index i, Index j) {
    return grid.data() + (i * sizes[1] + j) * fft.row_length();
  };
  const auto place = [&](Index i) {
    return static_cast<double>(std::min(i, bandwidth - i)) / static_cast<double>(bandwidth);
  };
  for (Index i = 0; i < sizes[0]; ++i) {
    for (Index j = 0; j < sizes[1]; ++j) {
      for (Index k = 0; k < sizes[2]; ++k) {
        row(i, j)[k] = kernel(std::hypot(place(i), place(j), place(k)));
      }
    }
  }
  fft.forward(grid.data());

  KernelSpectrum spectrum({sizes[0] / 2, sizes[1] / 2, sizes[2] / 2});
  const auto samples = static_cast<double>(sizes[0] * sizes[1] * sizes[2]);
  spectrum.for_each([&](const PerAxis<Index>& mode, double& coefficient) {
    coefficient = row(mode[0], mode[1])[2 * mode[2]] / samples;
    // The mode -N/2 is shared with +N/2, which keeps the polynomial real.
    for (const Index l : mode) coefficient *= 2 * l == bandwidth ? 0.5 : 1;
  });
  return spectrum;
}

}  // namespace fiedler
