// The method "shift-invert": block Lanczos on the inverse of A - shift M (Grimes, Lewis and Simon,
// 1994).
//
// Where solves are cheap beside orthogonalization, it spends more of them to keep the basis small:
// on a polynomial of the inverse, or on slices of the spectrum that each have their own shift.
#pragma once

#include "krylov/density.hpp"
#include "spectrum/pencil.hpp"
#include "spectrum/sparse/cholesky.hpp"

namespace fiedler {

/// An estimate of the time for `shift_invert_pairs`.
double shift_invert_ns(const Pencil& pencil, const Fill& fill);

/// Whether the inertia counts more eigenvalues below the last of these than they and the `known`
/// ones make up (Sylvester's law). Each value is within `error` of its own eigenvalue, and all lie
/// above `shift`. The count replaces the factor, and is made only where it is cheap enough.
bool skips_a_value(ShiftedInverse& inverse, double shift, Index known, const Vector& values,
                   double error);

/// How many eigenvalues a filter's cut-off should pass, if `count` are sought.
inline Index values_below_cutoff(Index count) { return count * 6 / 5 + 2 * Panel::widest; }

/// Corrects a guessed sketch of a semidefinite pencil by counting eigenvalues. It is resolved only
/// if a count confirms its cut-off.
SpectrumSketch checked_by_inertia(const Pencil& pencil, ShiftedInverse& inverse,
                                  SpectrumSketch guess);

/// The sketch is of the pencil. It need not be resolved.
Found shift_invert_pairs(const Pencil& pencil, ShiftedInverse& inverse, SpectrumSketch sketch);

}  // namespace fiedler
