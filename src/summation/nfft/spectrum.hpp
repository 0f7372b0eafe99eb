// The Fourier coefficients b_l of a periodic stand-in for the kernel:
// K(y) = sum_l b_l exp(2 pi i sum_a l_a y_a / period_a).
#pragma once

#include <functional>
#include <vector>

#include "summation/cloud.hpp"

namespace fiedler {

/// The kernel is even on each axis, so only the modes from 0 to `highest` are kept.
struct KernelSpectrum {
  PerAxis<Index> highest{};
  std::vector<double> coefficients;  ///< z fastest

  explicit KernelSpectrum(const PerAxis<Index>& highest_modes);

  /// The coefficients along z.
  [[nodiscard]] const double* row(Index i, Index j) const {
    return &coefficients[(i * (highest[1] + 1) + j) * (highest[2] + 1)];
  }

  /// Calls visit(mode, coefficient) on each.
  template <class Visit>
  void for_each(const Visit& visit) {
    double* coefficient = coefficients.data();
    for (Index i = 0; i <= highest[0]; ++i) {
      for (Index j = 0; j <= highest[1]; ++j) {
        for (Index k = 0; k <= highest[2]; ++k) visit(PerAxis<Index>{i, j, k}, *coefficient++);
      }
    }
  }
};

/// Of the sum of the Gaussian over all its periodic images, in closed form. Periods are in units
/// of sigma, and are zero on axes that the cloud does not have.
KernelSpectrum periodized_gaussian(const PerAxis<double>& periods, const PerAxis<Index>& highest);

/// The kernel K_R of Alfke, Potts, Stoll and Volkmer (2018), with period 1. It is K(r) up to
/// r = 1/2 - boundary, and the constant K(1/2) from r = 1/2 on. Between them lies the polynomial
/// that joins both with `smoothness` - 1 continuous derivatives.
class RegularizedGaussian {
 public:
  RegularizedGaussian(double sigma, double boundary, int smoothness);
  double operator()(double radius) const;

 private:
  double sigma_;
  double boundary_;
  std::vector<double> rim_;
};

/// The trapezoidal rule on a grid of even sizes: their equation 3.4, with the factor 1/N^d.
/// samples(i, j) gives the kernel along z, up to half the period.
KernelSpectrum sampled_spectrum(const PerAxis<Index>& sizes,
                                const std::function<Vector(Index, Index)>& samples);

KernelSpectrum regularized_spectrum(const RegularizedGaussian& kernel, int dimensions,
                                    Index bandwidth);

}  // namespace fiedler
