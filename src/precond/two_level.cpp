#include "precond/two_level.hpp"

#include <utility>

namespace fiedler {

Interpolation::Interpolation(const SparseMatrix& left, const SparseMatrix& right)
    : left_(left),
      right_(right),
      left_transposed_(SparseMatrix(left.transpose())),
      right_transposed_(SparseMatrix(right.transpose())) {}

void Interpolation::restrict(const Panel& x, Panel& coarse) const {
  auto between = pool_.borrow(right_.size(), x.width());
  left_transposed_.update(x, {}, between);
  coarse.resize(coarse_size(), x.width());
  right_transposed_.update(between, {}, coarse);
}

void Interpolation::prolong(const Panel& coarse, const Update& terms, Panel& y) const {
  auto between = pool_.borrow(right_.size(), coarse.width());
  right_.update(coarse, {}, between);
  left_.update(between, terms, y);
}

TwoLevel::TwoLevel(const Vector& diagonal, std::shared_ptr<const Interpolation> interpolation,
                   const Vector& coarse_diagonal,
                   std::shared_ptr<const PanelOperator> coarse_inverse)
    : jacobi_(SparseMatrix(diagonal.cwiseInverse().asDiagonal())),
      coarse_jacobi_(SparseMatrix(coarse_diagonal.cwiseInverse().asDiagonal())),
      interpolation_(std::move(interpolation)),
      coarse_inverse_(std::move(coarse_inverse)) {}

void TwoLevel::update(const Panel& x, const Update& terms, Panel& y) const {
  // With 1, the sum could lose its definiteness on rough vectors of the coarse level.
  constexpr double overlap = 0.7;
  auto side = coarse_pool_.borrow(coarse_jacobi_.size(), x.width());
  auto solved = coarse_pool_.borrow(coarse_jacobi_.size(), x.width());
  interpolation_->restrict(x, side);
  coarse_inverse_->update(side, {}, solved);
  coarse_jacobi_.update(side, {.product = -overlap, .output = 1}, solved);
  jacobi_.update(x, terms, y);
  interpolation_->prolong(solved, {.product = terms.product, .output = 1}, y);
}

}  // namespace fiedler
