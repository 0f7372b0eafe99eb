#include "hierarchy/algebra.hpp"

#include "core/parallel.hpp"

namespace fiedler::hierarchy {

void PanelMap::update(const Panel& x, const Update& terms, Panel& y) const {
  if (terms.is_plain()) return map_(x, y);
  auto image = pool_.borrow(x.rows(), x.width());
  map_(x, image);
  combine(image, x, terms, y);
}

void scale_rows(const Vector& factors, const Panel& x, Panel& y) {
  for_each_share(x.rows(), static_cast<double>(x.width()), [&, width = x.width()](Range range) {
    const double* from = x.data();
    double* to = y.data();
    for (Index i = range.begin; i < range.end; ++i) {
      if (width == Panel::widest) {
        Lanes::Map(to + i * Panel::widest) = factors[i] * Lanes::Map(from + i * Panel::widest);
      } else {
        for (Index k = i * width; k < (i + 1) * width; ++k) to[k] = factors[i] * from[k];
      }
    }
  });
}

Matrix times(const Operator& matrix, const ConstBlock& x) {
  Matrix y = allocate(matrix.size(), x.cols());
  matrix.multiply(x, y);
  return y;
}

Matrix product(const ConstBlock& a, const ConstBlock& b) {
  return product_of(a, Form::plain, b, Form::plain);
}

Matrix transposed_product(const ConstBlock& a, const ConstBlock& b) {
  return product_of(a, Form::transposed, b, Form::plain);
}

}  // namespace fiedler::hierarchy
