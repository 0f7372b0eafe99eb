// The localized basis of a partition, for a matrix C in balanced form (energy.hpp).
//
// Column j minimizes x' C x among the x whose weighted mean is 1 on patch j and 0 on every other
// patch. It decays exponentially, so it is sought on a support that grows from patch j towards the
// largest residuals. The means are exact however early that stops.
#pragma once

#include "hierarchy/energy.hpp"

namespace fiedler::hierarchy {

struct Localization {
  /// The energy that a column may have in excess, for each unit of its patch's weight. With 0 it
  /// gets one layer of patches and a few steps, which is enough for a preconditioner.
  double excess = 0;
};

/// `diagonal` is that of C, made positive. The columns are repaired: each takes, on its own patch,
/// what their sum lacks of the sum of the exact columns. So cutting them off costs a constant
/// nothing, and a smooth vector little.
SparseMatrix localized_basis(const SparseMatrix& matrix, const Vector& diagonal,
                             const Vector& weights, const Partition& patches,
                             const Localization& localization);

}  // namespace fiedler::hierarchy
