// What `solve` is given, checked and brought to one form: a graph, and terms on its diagonal.
#pragma once

#include "spectrum/slot_matrix.hpp"

namespace fiedler {

struct LinearProblem {
  Graph graph;  ///< for a matrix, its weights may be negative
  SolveOptions options;
  SlotTerms terms;
};

LinearProblem linear_problem(const Graph& graph, const SolveOptions& options);
LinearProblem linear_problem(const SparseMatrix& matrix, const MatrixSolveOptions& options);

/// Refuses a matrix if so many steps of Lanczos show that the system has a negative eigenvalue.
void check_semidefinite(const SlotMatrix& system, Index steps);

}  // namespace fiedler
