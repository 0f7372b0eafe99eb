#include "core/ranks/row_space.hpp"

#include <algorithm>

#include "core/tall.hpp"

namespace fiedler {

Matrix RowSpace::inner_products(const ConstBlock& v, const ConstBlock& w) const {
  return sums(fiedler::inner_products(v, w));
}

double RowSpace::norm(const Eigen::Ref<const Vector>& x) const {
  return joined_norm(x.size() > 0 ? vector_norm(x) : 0);
}

Vector RowSpace::column_norms(const ConstBlock& x) const {
  Vector norms(x.cols());
  for (Index j = 0; j < x.cols(); ++j) norms[j] = norm(x.col(j));
  return norms;
}

double RowSpace::joined_norm(double own) const { return several() ? vector_norm(each(own)) : own; }

Vector RowSpace::first_row(const View& own) const {
  return stack(own.topRows(std::min<Index>(own.rows(), 1))).row(0);
}

}  // namespace fiedler
