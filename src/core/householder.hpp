// The QR factorization of a tall matrix by Householder reflections, on LAPACK. Its orthogonal
// factor is orthonormal to rounding whatever the matrix's rank is.
#pragma once

#include "fiedler/types.hpp"

namespace fiedler {

class Householder {
 public:
  /// Works in the matrix's own storage, and passes checkpoints.
  explicit Householder(Matrix matrix);

  /// R, less its first `skipped` rows and columns. It is wide if the matrix is.
  [[nodiscard]] Matrix triangle(Index skipped = 0) const;

  /// The first columns of Q times `coefficients`, which has a row for each.
  [[nodiscard]] Matrix combine(const Matrix& coefficients) const;

 private:
  Matrix factors_;  // R, above the reflections' vectors
  Matrix blocks_;   // the triangular factor of each panel of reflections
};

}  // namespace fiedler
