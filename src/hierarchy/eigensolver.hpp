// The hierarchical eigensolver of Hou, Huang, Lam and Zhang (2019), as `eigs` calls it.
#pragma once

#include <optional>
#include <string>

#include "fiedler/sparse.hpp"
#include "krylov/lanczos.hpp"

namespace fiedler {

/// A x = lambda M x. Its rows are already ordered for locality.
struct HierarchicalProblem {
  const SparseMatrix& matrix;  ///< symmetric, with its diagonal stored; it may be singular
  const SparseMatrix* mass;    ///< positive definite, or null for the identity

  /// Positive entries s for which diag(s) A diag(s) is most nearly diagonally dominant: the roots
  /// of the degrees for a normalized Laplacian. Empty stands for ones.
  const Vector& scaling;

  const Matrix& known;  ///< M-orthonormal null vectors, which are not sought; often none
};

struct HierarchicalResult {
  std::optional<RitzPairs> pairs;  ///< not set if the method does not apply, or stalls
  std::string detail;              ///< a line on the levels, or on why there are no pairs
};

/// The `count` smallest pairs beside the known ones, with M-orthonormal vectors. Each residual
/// |A x - lambda M x| / |M x| is at most options.tol times the largest value, or at rounding level.
HierarchicalResult hierarchical_pairs(const HierarchicalProblem& problem, Index count,
                                      const LanczosOptions& options);

/// A rough forecast of that call on one thread, from the matrix's shape alone.
double hierarchical_seconds(const SparseMatrix& matrix, Index count, double tol);

}  // namespace fiedler
