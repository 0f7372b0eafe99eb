// Makes the pairs of a stiff pencil as accurate as doubles can hold them, and bounds their errors.
//
// Let K = A - shift M be positive definite, mu = lambda - shift and x' M x = 1. With the residual
// r, an eigenvalue lies within about sqrt(mu r' K^-1 r) of lambda. Rounding x makes r large in the
// stiff rows, but K^-1 takes that out again. This holds only if r itself is exact, so products are
// summed in twice the precision.
#pragma once

#include "spectrum/sparse/cholesky.hpp"
#include "spectrum/sparse/stiff.hpp"

namespace fiedler {

/// Of each pair. All but `residuals` are in the units of the values.
struct PairErrors {
  Vector values;
  Vector bounds;     ///< on the errors of the values
  Vector residuals;  ///< |A x - lambda M x| / |M x|, with the pencil's weights
  Vector excesses;   ///< the same, without what rounding explains in each row
  Vector energies;   ///< the sum of |a_ii| x_i^2; rounding A moves a value by epsilon times that
};

struct RefinedPairs {
  Matrix vectors;  ///< M-orthonormal, and M-orthogonal to the known ones
  PairErrors errors;
  double worst = 0;  ///< the bound or excess that misses its limit by most, or keeps it by least
  double limit = 0;
  Index solves = 0;
};

/// Improves the first `count` of these independent vectors, which ascend, by LOBPCG (Knyazev,
/// 2001) with the factor as the preconditioner. The others only widen the gap.
RefinedPairs refine_pairs(const StiffPencil& pencil, const ShiftedInverse& inverse, double shift,
                          Matrix vectors, Index count, double tol);

/// The sums of the rows, exact but for one rounding, if they define the pencil well: its matrix is
/// diagonally dominant with no positive entry beside the diagonal, and its mass is diagonal.
/// Otherwise it is empty.
Vector defining_row_sums(const StiffPencil& pencil);

/// The Rayleigh quotients of the columns, ascending, and free of the rounding of stiff rows. A null
/// mass is the identity, and `laplacian` is as in StiffPencil.
Vector accurate_values(const SparseMatrix& matrix, const SparseMatrix* mass, const ConstBlock& x,
                       bool laplacian);

/// The sum of |a_ii| x_i^2 over x' M x, for each column.
Vector diagonal_energies(const StiffPencil& pencil, const ConstBlock& x);

}  // namespace fiedler
