// One number, summed over all who share an operator's rows.
#pragma once

#include "fiedler/operator.hpp"

namespace fiedler {

inline double completed(const Operator& op, double sum) {
  Matrix sums = Matrix::Constant(1, 1, sum);
  op.complete_inner_products(sums);
  return sums(0, 0);
}

}  // namespace fiedler
