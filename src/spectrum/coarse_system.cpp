#include "spectrum/coarse_system.hpp"

#include <utility>

#include "core/sparse_tools.hpp"
#include "graph/sparse_laplacian.hpp"
#include "spectrum/sparse/cholesky.hpp"

namespace fiedler {
namespace {

// Values below this are too faint for the cells to get them right.
constexpr double coarse_raise = 1e-9;

class CoarseFactor final : public PanelOperator {
 public:
  explicit CoarseFactor(const SparseMatrix& matrix) : factor_(matrix, nullptr) {
    for (double raise = coarse_raise; !factor_.factor(-raise);) raise *= 16;
  }

  [[nodiscard]] Index size() const override { return factor_.size(); }
  void update(const Panel& x, const Update& terms, Panel& y) const override {
    Update negated = terms;
    negated.product = -terms.product;
    factor_.update(x, negated, y);
  }

 private:
  ShiftedInverse factor_;
};

}  // namespace

CoarseSystem::CoarseSystem(const SlotLaplacian& laplacian, CoarseLevel level, double shift)
    : cell_of_slot_(std::move(level.cell_of_slot)),
      diagonal_(laplacian.diagonal().array() + shift) {
  const Vector constant = laplacian.constant();
  Vector volumes = Vector::Zero(level.weights.rows());
  for (Index slot = 0; slot < constant.size(); ++slot) {
    volumes[cell_of_slot_[slot]] += constant[slot] * constant[slot];
  }
  shares_ = constant.cwiseAbs2().cwiseQuotient(volumes(cell_of_slot_));
  const Vector scaling = volumes.cwiseSqrt().cwiseInverse();
  matrix_ = scaled(laplacian_of(level.weights, Laplacian::combinatorial),
                   Vector::Constant(volumes.size(), shift), scaling / laplacian.unit(), scaling);
  interpolation_ = std::make_shared<const Interpolation>(constant.asDiagonal() * level.spread,
                                                         level.gradients * scaling.asDiagonal());
  inverse_ = std::make_shared<const CoarseFactor>(matrix_);
}

Matrix CoarseSystem::on_cells(const Matrix& x) const {
  Matrix sums = Matrix::Zero(matrix_.rows(), x.cols());
  for (Index slot = 0; slot < x.rows(); ++slot) {
    sums.row(cell_of_slot_[slot]) += std::sqrt(shares_[slot]) * x.row(slot);
  }
  return sums;
}

double CoarseSystem::nanoseconds(const CoarseLevel& level, Index solves) {
  const Fill fill = Fill::of_mesh(level.weights, level.front);
  const auto entries = static_cast<double>(level.spread.nonZeros() + level.gradients.nonZeros());
  return ShiftedInverse::ordering_ns(level.weights) + fill.factor_ns() +
         static_cast<double>(solves) * (fill.solve_ns() / Panel::widest + 2 * entries);
}

std::unique_ptr<TwoLevel> CoarseSystem::preconditioner(
    std::shared_ptr<const PanelOperator> coarse_inverse, double least_diagonal) const {
  const Vector diagonal = diagonal_.cwiseMax(least_diagonal);
  Vector coarse_diagonal = Vector::Zero(matrix_.rows());
  for (Index slot = 0; slot < diagonal.size(); ++slot) {
    coarse_diagonal[cell_of_slot_[slot]] += shares_[slot] * diagonal[slot];
  }
  return std::make_unique<TwoLevel>(diagonal, interpolation_, coarse_diagonal,
                                    std::move(coarse_inverse));
}

}  // namespace fiedler
