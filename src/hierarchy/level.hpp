// One level of a multiresolution decomposition: the pencil A x = lambda M x on a subspace.
#pragma once

#include <algorithm>
#include <deque>
#include <mutex>
#include <optional>

#include "core/sparse_product.hpp"
#include "hierarchy/algebra.hpp"
#include "hierarchy/energy.hpp"

namespace fiedler::hierarchy {

/// Level 0 holds the matrices as they were given. The others are in balanced form (energy.hpp):
/// each unknown is a mean over a patch, and dividing it by the root of its volume gives the paper's
/// normalization.
struct Level {
  SparseMatrix matrix;
  SparseMatrix mass;  ///< without rows for the identity
  Vector volumes;     ///< z' diag(M) z over the rows of level 0 that each unknown stands for
  Vector diagonal;    ///< of the matrix, raised to be positive
  double noise = 0;   ///< an eigenvalue below this cannot be told from 0

  // How it arises from the level before.
  Partition patches;
  Vector constraint;   ///< sum(constraint x) over a patch is 0 for what this level leaves out
  SparseMatrix basis;  ///< a column for each patch
  double error = 0;    ///< the bound on |A^-1 - Theta|, if it has one
  double delta = 0;    ///< the largest condition factor, likewise

  // The fast forms, which `prepare` makes.
  std::optional<SparseProduct> matrix_product, mass_product, up, down;
  std::optional<SparseProduct> thin_product;  ///< the matrix without its tiny entries
  std::optional<SparseProduct> jacobi;        ///< the same, with rows divided by their diagonals
  Vector inverse_diagonal;
  double jacobi_norm = 0;
  double typical_value = 0;  ///< the median Rayleigh quotient of one unknown, with a lumped mass

  [[nodiscard]] Index size() const { return matrix.rows(); }
  [[nodiscard]] const SparseProduct& thin() const {
    return thin_product ? *thin_product : *matrix_product;
  }

  /// `thin_matrix` is null if the matrix itself serves.
  void prepare(const SparseMatrix* thin_matrix);

  /// M x, which is x itself or is written to `scratch`.
  const Panel& weigh(const Panel& x, Panel& scratch) const;

  /// All the pairs, from LAPACK. They are computed once.
  [[nodiscard]] const DenseSpectrum& spectrum() const;

 private:
  mutable std::mutex mutex_;
  mutable std::optional<DenseSpectrum> spectrum_;
};

/// From fine to coarse.
using Levels = std::deque<Level>;

/// The first level from `first` on that has at most this size, or else the last one.
Index first_within(const Levels& levels, Index first, Index size);

/// On each patch, takes from x its orthogonal projection on `directions`.
void remove_patch_parts(const Partition& patches, const Vector& directions, Panel& x);

/// The V-cycle from one level down, which is about the inverse of that level's matrix. Each level
/// is smoothed by a Chebyshev polynomial. The first that is small enough is solved by its spectrum.
/// It keeps its scratch space, so it serves one thread.
class LevelCycle final : public PanelOperator {
 public:
  LevelCycle(const Levels& levels, Index top, Index dense_size);

  [[nodiscard]] Index size() const override { return levels_[top_].size(); }
  void update(const Panel& b, const Update& terms, Panel& x) const override;
  void apply(const Panel& b, Panel& x) const { descend(top_, b, x); }

  /// Turns the cycle towards (A - value M)^-1 on the modes above the ascending Ritz values, for a
  /// panel of these columns. Without this, modes that lie just above would be damped
  /// as slowly as by inverse iteration.
  void aim_at(const Vector& values, std::span<const Index> columns);

  /// Treats the smaller eigenvalues as this one, which suits A + value M.
  void ignore_below(double value) { least_gap_ = std::max(least_gap_, value); }

 private:
  struct Scratch {
    Panel scaled, other, coarse_b, coarse_x;
  };

  void descend(Index depth, const Panel& b, Panel& x) const;
  void solve_densely(const Panel& b, Panel& x) const;

  const Levels& levels_;
  Index top_;
  Index bottom_;
  const DenseSpectrum* spectrum_ = nullptr;  // of the bottom, unless that is too large
  Lanes shifts_ = Lanes::Zero();
  Lanes passed_ = Lanes::Ones();  // the part of a mode near the shift that the smoothers leave
  double least_gap_;
  mutable std::vector<Scratch> scratch_;
};

}  // namespace fiedler::hierarchy
