// A Cholesky factor as a preconditioner.
#pragma once

#include "spectrum/sparse/cholesky.hpp"

namespace fiedler {

/// About the inverse of a symmetric matrix with no negative eigenvalue. The diagonal is raised by a
/// few roundings, so that a singular matrix has a factor too.
class ExactFactor final : public Operator {
 public:
  /// Orders the rows. The diagonal must be stored, and no entry of it counts as less than `least`.
  ExactFactor(const SparseMatrix& matrix, double least);

  [[nodiscard]] const Fill& fill() const { return inverse_.fill(); }

  /// The time that `prepare` still needs. It is infinite if there can be no factor.
  [[nodiscard]] double set_up_ns() const;

  /// Factors, unless that takes more nanoseconds or too much memory. Returns whether it is ready.
  bool prepare(double most_ns);

  [[nodiscard]] Index size() const override { return inverse_.size(); }
  void multiply(ConstBlock x, Block y) const override;

 private:
  [[nodiscard]] double plain_ns() const;
  [[nodiscard]] double dissected_ns() const;

  ShiftedInverse inverse_;
  double dissection_ns_;  // infinite once that was tried
  bool tried_ = false;
  bool ready_ = false;
};

}  // namespace fiedler
