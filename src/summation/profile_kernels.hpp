// The SIMD kernels behind Profile. Counts are whole lines.
#pragma once

#include "summation/profile.hpp"

namespace fiedler {

/// Replaces each square by `height` times the kernel for sigma = 1, and infinity by zero.
void evaluate_built_in(Kernel kernel, double height, double* squares, Index count);

/// Replaces each square by the far part of the kernel, or by the near part, given its `values`.
void split_at_polynomial(const InnerPolynomial& inner, bool near, const double* values,
                         double* squares, Index count);

}  // namespace fiedler
