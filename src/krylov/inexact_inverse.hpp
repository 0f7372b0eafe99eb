// Conjugate gradients as an operator, for solves within another iteration.
#pragma once

#include <mutex>

#include "core/panel.hpp"
#include "krylov/linear.hpp"

namespace fiedler {

/// About A^-1. From x = 0 it iterates until each residual has fallen by `tol` in the norm of the
/// preconditioner, and trusts the recurrence on that. So the preconditioner may be singular: the
/// solve is then one within its range. The result is not linear in its input, so as a
/// preconditioner it needs KrylovOptions::flexible.
class InexactInverse final : public PanelOperator {
 public:
  /// It refers to the operator and the preconditioner, and ignores `options.norms`. The test of a
  /// residual leaves it preconditioned; `steps_on` takes one more step with that, which is cheap.
  InexactInverse(const PanelOperator& op, KrylovOptions options, bool steps_on = false)
      : op_(op), options_(std::move(options)), steps_on_(steps_on) {}

  void set_tolerance(double tol) { options_.tol = tol; }

  [[nodiscard]] Index size() const override { return op_.size(); }
  [[nodiscard]] Ranks ranks() const override { return op_.ranks(); }
  void update(const Panel& b, const Update& terms, Panel& x) const override;

  /// What it has done so far. Columns of zeros do not count.
  struct Tally {
    Index columns = 0;
    Index iterations = 0;  ///< summed over the columns
    Index longest = 0;     ///< the most iterations of a column
    Index misses = 0;      ///< the columns that missed `tol`
  };
  [[nodiscard]] Tally tally() const;

 private:
  const PanelOperator& op_;
  KrylovOptions options_;
  bool steps_on_;
  PanelPool vectors_;
  mutable std::mutex mutex_;
  mutable Tally tally_;
};

}  // namespace fiedler
