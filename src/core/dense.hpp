// Small dense problems, on LAPACK.
#pragma once

#include <span>

#include "fiedler/types.hpp"

namespace fiedler {

struct DenseSpectrum {
  Vector values;  ///< ascending
  Matrix vectors;
};

/// All eigenpairs of a symmetric matrix, of which the lower triangle is read.
DenseSpectrum symmetric_spectrum(Matrix matrix);

/// All eigenpairs of A x = lambda M x, with M-orthonormal vectors. None if M is not positive
/// definite.
DenseSpectrum symmetric_spectrum(Matrix matrix, Matrix mass);

/// `count` eigenpairs of a symmetric tridiagonal matrix, from number `first` on.
DenseSpectrum tridiagonal_spectrum(std::span<const double> diagonal, std::span<const double> beside,
                                   Index first, Index count);

}  // namespace fiedler
