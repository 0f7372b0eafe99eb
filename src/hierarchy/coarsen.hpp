// Builds the levels of a decomposition: a partition, its basis, and the pencil on that basis.
#pragma once

#include "hierarchy/level.hpp"

namespace fiedler::hierarchy {

/// A level of this size is solved densely at no cost worth saving.
inline constexpr Index small_enough = 64;

/// Adds one level after another. z is that of the balanced form.
class LevelBuilder {
 public:
  LevelBuilder(const SparseMatrix& matrix, const SparseMatrix* mass, const Vector& z);

  /// For these patches of the last level. `excess` is that of Localization.
  [[nodiscard]] SparseMatrix basis(const Partition& patches, const Vector& weights,
                                   double excess) const;
  [[nodiscard]] Vector constraint(const Vector& weights) const { return weights.cwiseQuotient(z_); }

  /// It takes the entries of `basis`.
  void add(Partition patches, const Vector& weights, SparseMatrix& basis, double thinning);

  Levels levels;
  SparseMatrix form;  ///< the last level in balanced form, from which the next basis is made

 private:
  Vector z_;  // of the last level
};

Vector patch_sums(const Partition& patches, const Vector& values);

/// Levels that serve as a start and a preconditioner, and promise no error. Patches are judged
/// relative to the diagonal, as the smoother needs, and a basis has one layer. The levels end where
/// they are small, or where the matrix stops coarsening.
Levels light_levels(const SparseMatrix& matrix, const SparseMatrix* mass, const Vector& z);

}  // namespace fiedler::hierarchy
