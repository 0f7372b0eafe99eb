// Images as planes of doubles, and filters on them.
#pragma once

#include <array>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler {

using Plane = Eigen::Array<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Channels = std::vector<Plane>;

/// Taps of a symmetric window, from its centre outwards.
template <int Radius>
using Taps = std::array<double, Radius + 1>;

enum class Axis { down, across };

/// Sums over the window wherever it fits, so the result is 2 Radius shorter on that axis.
template <int Radius>
Plane filtered(const Plane& x, const Taps<Radius> taps, Axis axis) {
  const bool down = axis == Axis::down;
  const Index step = down ? x.cols() : 1;
  Plane y(x.rows() - (down ? 2 * Radius : 0), x.cols() - (down ? 0 : 2 * Radius));
  for (Index i = 0; i < y.rows(); ++i) {
    const double* __restrict from = &x(i, 0) + Radius * step;
    double* __restrict to = &y(i, 0);
    for (Index j = 0; j < y.cols(); ++j) {
      double sum = taps[0] * from[j];
      for (int k = 1; k <= Radius; ++k) sum += taps[k] * (from[j - k * step] + from[j + k * step]);
      to[j] = sum;
    }
  }
  return y;
}

/// On both axes.
template <int Radius>
Plane filtered(const Plane& x, const Taps<Radius>& taps) {
  return filtered<Radius>(filtered<Radius>(x, taps, Axis::down), taps, Axis::across);
}

/// With a margin of zeros.
inline Plane padded(const Plane& x, Index down, Index across) {
  Plane y = Plane::Zero(x.rows() + 2 * down, x.cols() + 2 * across);
  y.block(down, across, x.rows(), x.cols()) = x;
  return y;
}

}  // namespace fiedler
