// NFFT fast summation for any radial kernel (Potts, Steidl and Nieslony, 2004). The grid carries a
// kernel that is regularized at its centre (inner.hpp) and made periodic; the pairs within the
// inner radius are then corrected one by one.
#pragma once

#include "summation/nfft/nfft.hpp"

namespace fiedler {

struct RadialParameters {
  NfftGrid grid;
  InnerPolynomial inner;

  /// On each axis, in grid spacings: the scale over which the distance levels off towards half the
  /// period, so that the kernel is smooth across the boundary. It is 0 if the kernel has died out.
  PerAxis<double> rims{};
};

std::unique_ptr<FastSum> build_radial(const Cloud& cloud, const RadialParameters& parameters);

/// The cheapest parameters whose relative error is predicted to be `error`. Of those set by hand,
/// the bandwidth and the cutoff count.
Design design_radial(const Cloud& cloud, const Bounds& bounds, double error,
                     const NfftParameters& by_hand = {});

}  // namespace fiedler
