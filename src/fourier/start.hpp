// What a build starts from.
#pragma once

#include "fourier/factorization.hpp"

namespace fiedler {

/// (A + A') / 2.
SparseMatrix symmetric_part(const SparseMatrix& matrix);

/// The root mean square of the entries beside the diagonal; 0 if there are none.
double typical_entry(const SparseMatrix& matrix);

/// The ascending values, rearranged into the order of `pattern`.
Vector matched(const Vector& ascending, const Vector& pattern);

/// The user's, in the order of the diagonal, or else the diagonal. Unless it is to be kept, each
/// value moves at random by up to `jitter` typical entries, since no factor parts tied values.
Vector starting_spectrum(const FourierProblem& problem, double jitter);

}  // namespace fiedler
