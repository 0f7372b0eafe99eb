// Sums of non-negative terms with an error relative to each row's own size.
//
// A fast sum's error is relative to its largest rows, and drowns the faint ones. Those are summed
// again pair by pair. Both clouds are cut into the leaves of a k-d tree. For a leaf of targets, the
// kernel across the gap between the boxes, times the mass of a leaf of sources, bounds what that
// leaf can add. Leaves are taken by falling bound until the rest cannot matter.
#pragma once

#include <vector>

#include "summation/terms.hpp"

namespace fiedler {

/// The error of a fast sum's row, over its `tol` times the largest row. The tolerance is set by
/// vectors of mixed sign, and sums of one sign stay well within this.
inline constexpr double row_error_share = 0.1;

class FaintSums {
 public:
  /// `fast` describes the sums to be repaired, and `tol` is the relative error to reach. The clouds
  /// must outlive this. If they are one object, the term j = i is left out.
  FaintSums(const Matrix& sources, const Matrix& targets, KernelSumOptions fast, double tol);

  /// `sums` holds fast sums of the columns of x >= 0, from a product whose largest row sum was
  /// `largest`. Replaces the rows that are too faint to trust, and lifts negative entries to 0.
  void repair(const Matrix& x, double largest, Matrix& sums);

  /// Whether a fast product would serve too few of such rows to be worth its time.
  [[nodiscard]] bool nearly_all_faint(const Matrix& sums) const;

  /// All rows, pair by pair.
  [[nodiscard]] Matrix sum(const Matrix& x);

 private:
  using Mask = Eigen::Array<bool, Eigen::Dynamic, 1>;
  [[nodiscard]] Mask faint_rows(const Vector& totals, double largest) const;
  void replace(const Matrix& x, const Mask& rows, Matrix& sums);

  const Matrix* sources_;
  const Matrix* targets_;
  KernelSumOptions fast_;
  double tol_;

  // Made when first needed. The orders are those of the k-d trees.
  std::vector<Term> source_terms_, target_terms_;
  Indices source_order_, target_order_;
};

}  // namespace fiedler
