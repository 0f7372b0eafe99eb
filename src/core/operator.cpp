#include "fiedler/operator.hpp"

#include "core/check.hpp"
#include "core/memory.hpp"

namespace fiedler {

Matrix Operator::apply(const View& x) const {
  check_vectors(x, size());
  Matrix y = allocate(x.rows(), x.cols());
  multiply(Contiguous(x).block(), y);
  return y;
}

}  // namespace fiedler
