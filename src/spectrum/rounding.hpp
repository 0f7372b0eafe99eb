// When rounding excuses a residual that misses `tol`.
//
// Each row is held to the rounding level of its own entries, so a stiff row excuses no other. That
// bounds the backward error. The values' own errors must be small as well: beside the largest
// value, or, where all are tiny, beside the softest row.
#pragma once

#include <functional>

#include "core/dense.hpp"
#include "fiedler/eigs.hpp"
#include "krylov/row_scales.hpp"

namespace fiedler {

/// Rounding never excuses an error bound above this share of the largest value, unless all values
/// are below RowScales::floor. The error itself is then about the square of it.
inline constexpr double harmless_share = 1e-4;

enum class Rounding {
  harmless,   ///< more work would change nothing that `tol` asks for
  slight,     ///< it could move a value by more than `tol`, but is not worth a factor
  tolerable,  ///< the pairs count as converged, but a factor would give more digits
  harmful,
};

/// Whether the pairs may stand, once their values are summed in twice the precision.
inline bool blurs_values(Rounding rounding) {
  return rounding == Rounding::slight || rounding == Rounding::tolerable;
}

using ConstColumn = Eigen::Ref<const Vector>;

/// Calls visit(j, A x - lambda M x, M x) for each pair j, on the threads. A null mass is the
/// identity.
void for_each_residual(
    const Operator& matrix, const Operator* mass, const Eigenpairs& pairs,
    const std::function<void(Index, const ConstColumn&, const ConstColumn&)>& visit);

/// Whether rounding level is above the residual that `tol` allows for these values.
bool rounding_matters(const RowScales& rows, double tol, const Vector& values);

/// Whether rounding the entries could turn these values into 0. An energy is the sum of x_i^2
/// times the size of row i.
bool are_zero_to_rounding(const Vector& values, const Vector& energies);

/// Judges pairs of A x = lambda M x. M has a unit diagonal, or is null for the identity. A
/// Laplacian's values may be as small as they like, while a matrix's must be resolved or be zero.
/// It takes products only if rounding matters, and adds them to `pairs`.
Rounding judge_rounding(const Operator& matrix, const Operator* mass, const RowScales& rows,
                        bool laplacian, double tol, Eigenpairs& pairs);

/// Where the largest values reach into the stiff rows, `tol` holds while the smallest are lost in
/// rounding. This finds those again, by `solve` for so many pairs. The values are `unit` times
/// those of the matrix of `rows`. The mass may be null.
void restore_small_values(const RowScales& rows, double unit, const SparseMatrix* mass,
                          const std::function<Eigenpairs(Index)>& solve, Eigenpairs& pairs);

}  // namespace fiedler
