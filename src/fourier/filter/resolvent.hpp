// (I + step L)^-1 for a directed graph's Laplacian L = D - W. Its rows are probabilities.
#pragma once

#include <optional>

#include "core/sparse_product.hpp"

namespace fiedler::filtering {

/// Each row is divided by its diagonal, which gives (I - P) y = leak x with P 1 + leak = 1.
///
/// It is solved by elimination without subtractions (Grassmann, Taksar and Heyman, 1985), which
/// keeps its digits however stiff L is. If that takes over `most_work` multiply-adds, GMRES runs.
class Resolvent {
 public:
  /// `weights` has no diagonal, and should be in an order that keeps the fill small.
  Resolvent(const SparseMatrix& weights, double most_work);

  void set_step(double step);

  /// Overwrites x. Returns a bound on the error of an entry, and aims at `allowed`. The rounding of
  /// the elimination is not counted.
  double apply(Matrix& x, double allowed) const;

 private:
  bool eliminate(const SparseMatrix& moves);
  double iterate(Matrix& b, double allowed) const;

  const SparseMatrix& weights_;
  double most_work_;
  Vector leaks_;

  // I - P = (I - lower) diag(pivots) (I - upper).
  SparseMatrix lower_;
  SparseMatrix upper_;
  Vector pivots_;

  std::optional<SparseProduct> system_;  // I - P, for GMRES
  double inverse_norm_ = 0;              // a bound on the row sums of its inverse
};

}  // namespace fiedler::filtering
