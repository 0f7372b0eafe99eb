// Small dense problems, on LAPACK.
#pragma once

#include "fiedler/types.hpp"

namespace fiedler {

struct DenseSpectrum {
  Vector values;  ///< ascending
  Matrix vectors;
};

/// All eigenpairs of a symmetric matrix, of which the lower triangle is read.
DenseSpectrum symmetric_spectrum(Matrix matrix);

}  // namespace fiedler
