// The end of an elimination whose remainder has become an expander. Such a graph keeps its edges
// while it loses its nodes, so it would take many long rounds. But its normalized Laplacian N has
// no small eigenvalue beside the first, so a few steps of Chebyshev's iteration invert it well.
#pragma once

#include <memory>

#include "core/sparse_product.hpp"
#include "precond/approximate_cholesky/remainder.hpp"

namespace fiedler::elimination {

class Expander {
 public:
  /// Null if the graph is none. That takes a pass over its edges, and if they leave a chance, a few
  /// steps of Lanczos.
  static std::shared_ptr<const Expander> of(const Remainder& graph, std::uint64_t seed);

  Expander(const Remainder& graph, const Vector& diagonal);

  [[nodiscard]] Index size() const { return scales_.size(); }
  [[nodiscard]] Index entries() const { return entries_; }

  /// In place, on the rows of a panel of this width. It is symmetric and positive definite.
  void solve(Index width, double* rows) const;

 private:
  Vector scales_;  // the inverse roots of the diagonal
  Index entries_ = 0;
  SparseProduct normalized_;
  PanelPool pool_;
};

}  // namespace fiedler::elimination
