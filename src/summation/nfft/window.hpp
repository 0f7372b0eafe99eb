// The Kaiser-Bessel window of the NFFT, in units of the grid spacing.
#pragma once

#include "fiedler/types.hpp"

namespace fiedler {

inline constexpr int widest_window = 24;

/// phi(x) = I0(shape sqrt(1 - (2 x / width)^2)) / I0(shape) for |x| <= width / 2.
struct Window {
  int width = 0;
  double shape = 0;

  /// The usual shape for a flat spectrum on a grid with this oversampling.
  static Window for_oversampling(int width, double oversampling);

  /// The Fourier transform at a frequency in cycles per grid point, times I0(shape). Beyond the
  /// main lobe it oscillates, and this is its root mean square.
  [[nodiscard]] double unscaled_transform(double frequency) const;

  /// The root sum of squares of the aliases of a frequency, relative to the frequency itself.
  [[nodiscard]] double aliasing(double frequency) const;

  /// Polynomials in a point's place u in its cell, from -1 to 1. Entry (j, k) is the coefficient
  /// of u^k in the weight of the j-th grid point that the window covers. Rows are padded with
  /// zeros to whole lines.
  [[nodiscard]] Matrix polynomials() const;
};

/// The modified Bessel function I0.
double bessel_i0(double x);

}  // namespace fiedler
