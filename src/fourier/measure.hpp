// |A - T diag(spectrum) T^-1|^2 for a finished list of factors, as a sum over columns. That has no
// cancellation, and owes nothing to a build's working matrix.
#pragma once

#include <vector>

#include "fourier/factorization.hpp"

namespace fiedler {

/// For rotations, by applying them to every unit vector. Each value of the spectrum that is not
/// `fixed` becomes u' A u, the best there is (Lemma 1 of Rusu and Rosasco, 2021).
double whole_energy(const SparseMatrix& matrix, const std::vector<bool>& fixed,
                    Factorization& built);

/// The same for rotations or shears, leaving out the entries of T that are too small to show in an
/// error of about `built.error`. The spectrum of shears stays. If that would take more than
/// `most_steps` for each factor and entry of A, it samples, and adds the precision to the warnings.
double local_energy(const SparseMatrix& matrix, const std::vector<bool>& fixed,
                    Factorization& built, double most_steps = 1e4);

}  // namespace fiedler
