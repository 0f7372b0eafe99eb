// The sparse type of the interface. Eigen converts its other sparse types to it.
#pragma once

#include <Eigen/SparseCore>

#include "fiedler/types.hpp"

namespace fiedler {

/// Compressed rows with 32-bit indices, so it holds at most 2^31 - 1 entries.
using SparseMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

}  // namespace fiedler
