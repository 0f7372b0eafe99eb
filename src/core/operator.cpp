#include "fiedler/operator.hpp"

#include "core/check.hpp"
#include "core/memory.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/meeting.hpp"

namespace fiedler {

Matrix Operator::apply(const View& x) const {
  return made_together(ranks(), [&] {
    check_vectors(x, size(), "x", ranks());
    Matrix y = allocate(x.rows(), x.cols());
    multiply(Contiguous(x).block(), y);
    return y;
  });
}

void Operator::complete_inner_products(Matrix& products) const {
  products = across::sums(ranks(), std::move(products));
}

}  // namespace fiedler
