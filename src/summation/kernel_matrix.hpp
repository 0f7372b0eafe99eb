// The kernel matrix of a cloud as one fixed operator, for solvers. Unlike a KernelSum it never
// changes its plan, so it is linear and symmetric to rounding.
#pragma once

#include <memory>

#include "core/memory.hpp"
#include "fiedler/kernel_sum.hpp"
#include "fiedler/operator.hpp"

namespace fiedler {

/// Rows are in the order of the points, and the diagonal is included.
class KernelMatrix final : public Operator {
 public:
  /// Checks the points and the options.
  KernelMatrix(const View& points, const KernelSumOptions& options, const Ranks& ranks = {});

  [[nodiscard]] Index size() const override;
  [[nodiscard]] Ranks ranks() const override;
  void multiply(ConstBlock x, Block y) const override;

  [[nodiscard]] const SumPlan& plan() const;

  /// K(0), which every diagonal entry equals.
  [[nodiscard]] double diagonal() const;

  /// The error of a product is about noise() |x| in the 2-norm, however much the sums cancel.
  [[nodiscard]] double noise() const;

  /// The exact entries between all points, as rows, and each listed point.
  [[nodiscard]] Matrix columns(const Indices& listed) const;

 private:
  struct Terms;
  std::shared_ptr<const Terms> terms_;
};

/// The exact entries K(target i - source j). Only the kernel, `radial`, sigma and windows of
/// `options` count.
Matrix kernel_block(const View& targets, const View& sources, const KernelSumOptions& options);

}  // namespace fiedler
