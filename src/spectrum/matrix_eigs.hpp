// `eigs` for a matrix of which more is known than its entries.
#pragma once

#include "fiedler/eigs.hpp"

namespace fiedler {

/// `density` is as in Offers, or 0 if it is not known. A wrong one costs only time.
Eigenpairs matrix_pairs(const SparseMatrix& matrix, Index k, const EigsOptions& options,
                        double density);

}  // namespace fiedler
