// Linear systems (shift I + scale L) x = b with a graph's Laplacian L.
//
//   const fiedler::KernelGraph graph(points, {.sigma = 3.5});
//   const fiedler::Solution smooth = fiedler::solve(graph, signal, {.scale = 100});
//   if (!smooth.converged) { /* smooth.warnings says why */ }
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "fiedler/graph.hpp"

namespace fiedler {

enum class SolveMethod {
  automatic,  ///< named "auto": the first of the others that is sure to suit the system
  cg,         ///< conjugate gradients, for a symmetric form and a definite system
  minres,     ///< for a symmetric form
  gmres,      ///< for any form
};

std::string_view name(SolveMethod method);
SolveMethod parse_solve_method(std::string_view text);

struct SolveOptions {
  double shift = 1;  ///< this and `scale` may have any sign, and one of them may be 0
  double scale = 1;
  Laplacian laplacian = Laplacian::normalized;
  double tol = 1e-8;  ///< on the relative residual of each column
  SolveMethod method = SolveMethod::automatic;
  Index max_iterations = 10'000;
};

struct Solution {
  Matrix x;
  Index iterations = 0;    ///< of the column that needed the most
  double residual = 0;     ///< the largest |b - A x| / |b| of a column, from a product with x
  bool converged = false;  ///< each x keeps `tol`, or did before it was rounded
  SolveMethod method = SolveMethod::automatic;  ///< the method that ran
  std::vector<std::string> warnings;            ///< for the user; not empty if not converged
};

/// Solves for each column of b. L's null vectors are split off, so a tiny shift costs no
/// iterations.
///
/// With a shift of 0, x has no part along the null vectors. If b has one there is no solution: x
/// then solves for the rest of b, and `converged` is false.
///
/// On a directed graph GMRES runs and nothing is split off, so with a shift of 0 x is one solution
/// of many.
Solution solve(const Graph& graph, const View& b, const SolveOptions& options = {});

}  // namespace fiedler
