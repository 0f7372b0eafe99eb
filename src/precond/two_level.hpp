// The additive two-level preconditioner for a matrix A with the diagonal D:
//
//   D^-1 + P (C - overlap diag(P' D P)^-1) P',
//
// where P interpolates from a coarse level and C is about the inverse of A there. The last term
// takes back most of what both levels would correct. It suits a kernel graph, whose Laplacian is
// nearly its diagonal on all but the smooth vectors, and it needs no product with A.
#pragma once

#include <memory>

#include "core/sparse_product.hpp"

namespace fiedler {

/// P, as the product of two sparse matrices, which have far fewer entries than it has.
class Interpolation {
 public:
  Interpolation(const SparseMatrix& left, const SparseMatrix& right);

  [[nodiscard]] Index coarse_size() const { return right_transposed_.size(); }

  /// P' x, and y = terms applied to P x.
  void restrict(const Panel& x, Panel& coarse) const;
  void prolong(const Panel& coarse, const Update& terms, Panel& y) const;

 private:
  SparseProduct left_, right_, left_transposed_, right_transposed_;
  PanelPool pool_;
};

class TwoLevel final : public PanelOperator {
 public:
  /// `coarse_diagonal` is about that of P' D P. Both diagonals are positive.
  TwoLevel(const Vector& diagonal, std::shared_ptr<const Interpolation> interpolation,
           const Vector& coarse_diagonal, std::shared_ptr<const PanelOperator> coarse_inverse);

  [[nodiscard]] Index size() const override { return jacobi_.size(); }
  void update(const Panel& x, const Update& terms, Panel& y) const override;

 private:
  SparseProduct jacobi_, coarse_jacobi_;
  std::shared_ptr<const Interpolation> interpolation_;
  std::shared_ptr<const PanelOperator> coarse_inverse_;
  PanelPool coarse_pool_;
};

}  // namespace fiedler
