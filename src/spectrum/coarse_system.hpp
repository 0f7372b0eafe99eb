// A kernel graph's coarse level, as the solvers use it: shift I + L on the cells, in an orthonormal
// basis, with its inverse and the way back to the slots.
#pragma once

#include <memory>

#include "graph/coarse_level.hpp"
#include "graph/slot_laplacian.hpp"
#include "precond/two_level.hpp"

namespace fiedler {

class CoarseSystem {
 public:
  /// The shift is in the Laplacian's unit, and is not negative.
  CoarseSystem(const SlotLaplacian& laplacian, CoarseLevel level, double shift);

  /// About the time of that, and of `solves` vectors through the preconditioner, on one thread.
  static double nanoseconds(const CoarseLevel& level, Index solves);

  [[nodiscard]] const SparseMatrix& matrix() const { return matrix_; }
  [[nodiscard]] const Interpolation& interpolation() const { return *interpolation_; }

  /// The coordinates of vectors that are multiples of the null vector on each cell.
  [[nodiscard]] Matrix on_cells(const Matrix& x) const;

  /// Of the matrix, raised a little so that it is definite.
  [[nodiscard]] std::shared_ptr<const PanelOperator> inverse() const { return inverse_; }

  /// For shift I + L on the slots. No diagonal entry counts as less than `least_diagonal`.
  [[nodiscard]] std::unique_ptr<TwoLevel> preconditioner(
      std::shared_ptr<const PanelOperator> coarse_inverse, double least_diagonal) const;

 private:
  SparseMatrix matrix_;
  std::shared_ptr<const Interpolation> interpolation_;
  std::shared_ptr<const PanelOperator> inverse_;
  Indices cell_of_slot_;
  Vector diagonal_;
  Vector shares_;  // of each slot in its cell
};

}  // namespace fiedler
