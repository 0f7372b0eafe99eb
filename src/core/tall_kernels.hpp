// The SIMD kernels behind tall.hpp, for one chunk of rows on one thread.
#pragma once

#include "fiedler/types.hpp"

namespace fiedler {

/// sum += V' W.
void add_inner_products(ConstBlock v, ConstBlock w, Matrix& sum);

/// W += V C.
void add_product(ConstBlock v, const Matrix& c, Block w);

}  // namespace fiedler
