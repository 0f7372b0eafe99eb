// The paper's levels, each of which keeps a bound on the error of its compressed inverse.
#pragma once

#include <string>
#include <vector>

#include "hierarchy/level.hpp"

namespace fiedler::hierarchy {

struct LevelBounds {
  std::vector<double> errors;  ///< ascending; if empty, they are chosen
  double condition = 20;
  bool coarsens = true;  ///< if not, the errors that are chosen leave the matrix as it is
};

/// Levels with |A^-1 - Theta| <= error, for a positive definite matrix. A localized basis errs most
/// on the lowest eigenvectors, so each is checked on the few in `lowest`, and widened if need be.
Levels bounded_levels(const SparseMatrix& matrix, const Vector& z, const LevelBounds& bounds,
                      const DenseSpectrum& lowest, std::vector<std::string>& warnings);

/// The extreme eigenvalues of B = U' S A S U. S is diag(scaling), and the orthonormal U spans all
/// that is orthogonal to `directions` on every patch.
Interval detail_spectrum(const Level& level, const Vector& scaling, const Partition& patches,
                         const Vector& directions);

}  // namespace fiedler::hierarchy
