// The last refinement: the locally optimal block preconditioned conjugate gradient method (Knyazev,
// 2001), with a multilevel cycle as the preconditioner.
//
// The vectors X and the last steps P stay M-orthonormal through the small problem alone (Duersch,
// Shao, Yang and Gu, 2018), so only the preconditioned residuals W enter inner products. Products
// with A are made afresh, not stored, which halves the memory and keeps the residuals true.
#pragma once

#include "hierarchy/level.hpp"

namespace fiedler::hierarchy {

/// Keeps vectors M-orthogonal to some M-orthonormal ones, given as the rows of a sparse matrix.
class Deflation {
 public:
  Deflation() = default;
  Deflation(const SparseMatrix& rows, const SparseMatrix* mass);

  [[nodiscard]] Index count() const { return parts_ ? parts_->size() : 0; }
  void apply(Panel& x) const;

 private:
  std::optional<SparseProduct> parts_, vectors_;
};

struct Goal {
  Index count = 0;   ///< of the lowest vectors; the others only widen the gap
  double tol = 0;    ///< on |A x - lambda M x| / |M x|, relative to the last of their values
  double floor = 0;  ///< a residual that is always small enough
  Eigen::ArrayXd row_floors{};  ///< if set, each row is held to its own, as in RowScales::levels
  Index most_iterations = 10'000;
  Index most_solves = 100'000;  ///< vectors through the cycle
};

enum class Ending { converged, exhausted, stalled, indefinite };

struct Refined {
  Vector values;  ///< of all the vectors
  Ending ending = Ending::converged;
  Index iterations = 0;
  Index solves = 0;
};

/// Improves independent vectors in place, and leaves them as Ritz vectors of the level.
Refined lobpcg(const Level& level, LevelCycle& cycle, const Deflation& deflation, const Goal& goal,
               Panels& vectors);

}  // namespace fiedler::hierarchy
