#include "krylov/deflation.hpp"
#include "core/ranks/row_space.hpp"

#include <algorithm>
#include <utility>

#include "core/panel_rows.hpp"

namespace fiedler {

Deflation::Deflation(const SparseMatrix& rows, const SparseMatrix* mass, RowSpace space)
    : vectors_(rows), space_(std::move(space)) {
  if (mass != nullptr && count() > 0) weighted_ = rows * *mass;
}

void Deflation::apply(Panel& x) const {
  if (count() == 0) return;
  const SparseMatrix& weighted = weighted_.rows() > 0 ? weighted_ : vectors_;
  with_width_of(x, [&](auto width) {
    using Row = Eigen::Matrix<double, width, 1>;
    Matrix parts(x.width(), count());
    for (Index j = 0; j < count(); ++j) {
      Row sum = Row::Zero();
      for (SparseMatrix::InnerIterator entry(weighted, j); entry; ++entry) {
        sum += entry.value() * Row::Map(x.data() + entry.col() * width);
      }
      parts.col(j) = sum;
    }
    parts = space_.sums(std::move(parts));
    for (Index j = 0; j < count(); ++j) {
      const Row part = parts.col(j);
      for (SparseMatrix::InnerIterator entry(vectors_, j); entry; ++entry) {
        Row::Map(x.data() + entry.col() * width) -= entry.value() * part;
      }
    }
  });
}

void Deflation::apply(Block x) const {
  Panel panel;
  for (Index first = 0; count() > 0 && first < x.cols(); first += Panel::widest) {
    auto columns = x.middleCols(first, std::min(Panel::widest, x.cols() - first));
    panel.pack(columns);
    apply(panel);
    panel.unpack(columns);
  }
}

}  // namespace fiedler
