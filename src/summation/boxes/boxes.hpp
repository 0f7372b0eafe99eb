// Gaussian sums without an FFT. The Gaussian is a product over the axes, and each axis has a factor
// k = F F' (factor.hpp). So K = G G', where G' takes the points of each box to Chebyshev moments of
// bounded total degree, and those through the three factors to a grid (layout.hpp). The operator
// is symmetric and positive semidefinite to rounding.
#pragma once

#include "summation/boxes/kernels.hpp"
#include "summation/fast_sum.hpp"
#include "summation/lattice.hpp"

namespace fiedler {

struct BoxParameters {
  Lattice lattice;
  Expansion expansion;
  PerAxis<Index> steps{};   ///< grid points a box on an axis with a banded factor; 0 for low rank
  double factor_error = 0;  ///< allowed to each factor
};

std::unique_ptr<FastSum> build_boxes(const Cloud& cloud, const BoxParameters& parameters);

/// Predicted nanoseconds of one product, for each point and for each occupied box.
double box_point_cost(Expansion expansion);
double box_cost(Expansion expansion, double z_band);

/// The cheapest parameters whose relative error is predicted to be `error`.
Design design_boxes(const Cloud& cloud, const Bounds& bounds, double error);

}  // namespace fiedler
