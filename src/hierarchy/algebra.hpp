// Arithmetic on blocks of vectors that are kept as panels, so that nothing is transposed between a
// sparse product and a dense one.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/interval.hpp"
#include "core/panel.hpp"

namespace fiedler::hierarchy {

/// One number for each vector of a panel. Those of a narrow panel are repeated.
using Lanes = Eigen::Array<double, Panel::widest, 1>;

/// Writes its second argument, which already has the right shape.
using PanelMap = std::function<void(const Panel&, Panel&)>;

Lanes dots(const Panel& x, const Panel& y);

/// y = kept y + factor x.
void blend(const Lanes& kept, Panel& y, const Lanes& factor, const Panel& x);

/// y = diag(factors) x. They may be the same panel.
void scale_rows(const Vector& factors, const Panel& x, Panel& y);

Matrix times(const Operator& matrix, const ConstBlock& x);
Matrix product(const ConstBlock& a, const ConstBlock& b);
Matrix transposed_product(const ConstBlock& a, const ConstBlock& b);

/// The extreme Ritz values of a symmetric map, once they change by less than `tol` of themselves.
Interval extreme_values(Index size, const PanelMap& map, double tol, Index most_steps);

/// Conjugate gradients on all the vectors of a panel. The preconditioner may be inexact and vary
/// from step to step (Notay, 2000).
class PanelSolver {
 public:
  PanelSolver(PanelMap matrix, PanelMap preconditioner)
      : matrix_(std::move(matrix)), preconditioner_(std::move(preconditioner)) {}

  /// From x = 0, until each residual has fallen by `tol` in the preconditioner's norm.
  void solve(const Panel& b, Panel& x, double tol);

 private:
  PanelMap matrix_, preconditioner_;
  Panel residual_, preconditioned_, direction_, image_;
};

}  // namespace fiedler::hierarchy
