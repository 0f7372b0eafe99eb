// The matrix A = S K S + shift I, for a kernel matrix K and S = diag(roots), known by its entries.
#pragma once

#include "core/ranks/row_space.hpp"
#include "fiedler/kernel_sum.hpp"

namespace fiedler {

/// Scaled so that neither the shift nor a diagonal entry of S K S exceeds 1.
struct ShiftedKernel {
  const Matrix& points;
  KernelSumOptions kernel;
  Vector roots;
  double diagonal = 1;  ///< K(0)
  double shift = 0;
  RowSpace space;  ///< that share the rows
  Index total;     ///< the rows of all of them

  [[nodiscard]] Index size() const { return points.rows(); }  ///< on this rank

  /// The rows of an average rank.
  [[nodiscard]] double share() const { return static_cast<double>(total) / space.count(); }

  /// Whether K is known to be positive semidefinite.
  [[nodiscard]] bool is_definite() const {
    return !kernel.radial && kernel.kernel != Kernel::multiquadric;
  }

  /// The entries of S K S between two sets of points, which come with their roots. Entries far
  /// below the rounding of K(0) are zero, since their products would be subnormal, and slow.
  [[nodiscard]] Matrix block(const View& targets, const Vector& target_roots, const View& sources,
                             const Vector& source_roots) const;
};

}  // namespace fiedler
