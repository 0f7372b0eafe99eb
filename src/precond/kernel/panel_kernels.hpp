// SIMD products with a panel that is stored in single precision, column by column, and multiplied
// in double. Both preconditioners are bound by the memory traffic of such panels.
#pragma once

#include "fiedler/types.hpp"

namespace fiedler {

struct FloatPanel {
  const float* entries;
  Index rows;  ///< a multiple of 8
  Index cols;
};

/// sums += panel' x.
void add_panel_inner_products(const FloatPanel& panel, const double* x, double* sums);

/// y += panel c.
void add_panel_product(const FloatPanel& panel, const double* c, double* y);

}  // namespace fiedler
