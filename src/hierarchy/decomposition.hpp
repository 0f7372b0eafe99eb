// What a Decomposition holds. It is built in three steps, each from the one before: the light
// levels, the lowest pairs, and the bounded levels. Rows are ordered for locality.
#pragma once

#include "fiedler/decompose.hpp"
#include "hierarchy/level.hpp"
#include "krylov/deflation.hpp"

namespace fiedler {

struct Decomposition::Core {
  /// The matrix is exactly symmetric. `scaling` is as in HierarchicalProblem.
  Core(const SparseMatrix& matrix, const Vector& scaling, const DecomposeOptions& options);

  Indices rows;    ///< the user's row at each place
  Indices places;  ///< the reverse
  double norm = 0;
  double shift = 0;

  SparseMatrix null_vectors;  ///< orthonormal rows
  Deflation deflation;

  hierarchy::Levels bounded;  ///< of A + shift I; these are the levels that the user sees
  hierarchy::Levels light;    ///< of A; far sparser, so they precondition the work on level 0
  std::vector<std::string> warnings;
};

}  // namespace fiedler
