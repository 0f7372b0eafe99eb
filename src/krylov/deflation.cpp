#include "krylov/deflation.hpp"

#include <algorithm>
#include <utility>

#include "core/ranks/across.hpp"

namespace fiedler {

Deflation::Deflation(const SparseMatrix& rows, const SparseMatrix* mass, Ranks ranks)
    : ranks_(std::move(ranks)) {
  if (rows.rows() == 0) return;
  parts_.emplace(mass != nullptr ? SparseMatrix(rows * *mass) : rows);
  vectors_.emplace(SparseMatrix(rows.transpose()));
}

void Deflation::apply(Panel& x) const {
  if (!parts_ || !vectors_) return;
  Panel parts(count(), x.width());
  parts_->update(x, {}, parts);
  parts.flat() = across::sums(ranks_, parts.flat());
  vectors_->update(parts, {.product = -1, .output = 1}, x);
}

void Deflation::apply(Block x) const {
  Panel panel;
  for (Index first = 0; parts_ && first < x.cols(); first += Panel::widest) {
    auto columns = x.middleCols(first, std::min(Panel::widest, x.cols() - first));
    panel.pack(columns);
    apply(panel);
    panel.unpack(columns);
  }
}

}  // namespace fiedler
