// Algebraic multigrid by smoothed aggregation (Vanek, Mandel and Brezina, 1996), as a
// preconditioner for grids, meshes and finite elements.
//
// With the matrix A of a level, its interpolation P, the cycle B of the next level P' A P, and a
// polynomial smoother S, the cycle of that level is
//
//   2 S - S A S + (I - S A) P B P' (I - A S).
//
// S A has its eigenvalues in [0, 2), so this is positive definite whatever the coarse levels are.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/panel.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

class Multigrid final : public PanelOperator {
 public:
  /// A is symmetric with no negative eigenvalue, and is ordered for locality. It may be singular.
  /// `scaling` is a vector of low energy, such as the roots of the degrees for a normalized
  /// Laplacian; empty means ones. Nothing is random, so the seed has no effect.
  Multigrid(const SparseMatrix& matrix, const Vector& scaling, std::uint64_t seed = 0);

  /// Whether the graph has small separators, as a mesh has and hubs and expanders have not. It
  /// reads a few neighbourhoods. Where it is false the cycle is still valid, but not worth its
  /// cost.
  static bool applies(const SparseMatrix& matrix, const Vector& scaling);

  /// A forecast for one thread.
  static double set_up_ns(const SparseMatrix& matrix);

  [[nodiscard]] Index size() const override { return summary_.rows.front(); }
  void update(const Panel& x, const Update& terms, Panel& y) const override;

  struct Summary {
    std::vector<Index> rows;  ///< of each level, from fine to coarse
    Index entries = 0;        ///< of the matrices of all levels
    bool single_precision = false;
  };
  [[nodiscard]] const Summary& summary() const { return summary_; }

  /// The levels in one precision.
  class Cycle;

 private:
  Summary summary_;
  std::shared_ptr<const Cycle> cycle_;
};

}  // namespace fiedler
