// Shift-invert on a pencil as it was given, for those whose small eigenvalues drown in the rounding
// of the large ones: graded meshes, penalties, beams, masses with zeros and weights of any range.
//
// The eigenvalues 1 / (lambda - shift) of G^-1 M G^-T, where A - shift M = G G', do not depend on
// the scaling of the rows, and the stiff part of the spectrum goes to 0. Lanczos finds the largest,
// refinement.hpp removes the factor's own errors, and the inertia shows that none was skipped.
#pragma once

#include <optional>

#include "spectrum/convergence.hpp"

namespace fiedler {

struct StiffPencil {
  SparseMatrix matrix;
  SparseMatrix mass;  ///< positive semidefinite
  Matrix known;       ///< M-orthonormal null vectors with disjoint supports, which are not sought
  Vector weights;     ///< of the rows, in the residuals that the caller reports

  /// Whether the entries beside the diagonal define the matrix, and its rows sum to 0. The mass is
  /// then diagonal.
  bool laplacian = false;

  double floor = 0;  ///< these two as in RowScales
  double row_floor = 0;
};

/// The k smallest pairs, the known ones first, with M-orthonormal vectors. Nothing if the factor
/// would take longer than `most_ns` or too much memory; an infinite time sets no limit.
std::optional<Attempt> stiff_pairs(StiffPencil pencil, Index k, const EigsOptions& options,
                                   double most_ns);

}  // namespace fiedler
