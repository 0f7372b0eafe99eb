// Linear systems (shift I + scale L) x = b with a graph's Laplacian L, and A x = b with a sparse
// symmetric matrix.
//
//   const fiedler::KernelGraph graph(points, {.sigma = 3.5});
//   const fiedler::Solution smooth = fiedler::solve(graph, signal, {.scale = 100});
//   if (!smooth.converged) { /* smooth.warnings says why */ }
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/graph.hpp"
#include "fiedler/sparse.hpp"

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

  /// "auto", "diagonal", "two-level", "multigrid", "approximate-cholesky" or "cholesky".
  std::string preconditioner = "auto";

  /// A shift for each node, in place of `shift`. Each rank passes those of its rows.
  std::optional<Vector> shifts{};

  Boundary boundary = Boundary::neumann;  ///< of a mesh
};

/// For (shift I + scale A) x = b. The fields are those of SolveOptions, but the shift is 0.
struct MatrixSolveOptions {
  double shift = 0;
  double scale = 1;
  double tol = 1e-8;
  SolveMethod method = SolveMethod::automatic;
  Index max_iterations = 10'000;
  std::string preconditioner = "auto";
  std::optional<Vector> shifts{};
  Ranks ranks{};  ///< that share the rows. Each passes its own, with all the columns.
  std::span<const int> owners{};  ///< as in SparseGraphOptions
};

struct Solution {
  Matrix x;
  Index iterations = 0;    ///< of the column that needed the most
  double residual = 0;     ///< the largest |b - A x| / |b| of a column, from a product with x
  bool converged = false;  ///< each x keeps `tol`, or did before it was rounded
  SolveMethod method = SolveMethod::automatic;  ///< the method that ran
  std::vector<std::string> warnings;            ///< for the user; not empty if not converged
  std::string preconditioner{};                 ///< the last that ran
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

/// The matrix is symmetric, with no negative eigenvalue unless the method is MINRES or GMRES. A
/// component whose rows all sum to 0, to rounding, is singular, and is treated as a graph's is.
Solution solve(const SparseMatrix& matrix, const View& b, const MatrixSolveOptions& options = {});

/// With L = M^-1 K, so it solves (shift M + scale K) x = M b, whose residual it reports. With a
/// shift of 0, x has the mean 0 on each part that no Dirichlet boundary holds, and so must b.
Solution solve(const Mesh& mesh, const View& b, const SolveOptions& options = {});

/// A system whose preconditioner is set up once, for many right-hand sides. It keeps what it needs
/// of the graph or the matrix, and its copies share that. Calls from several threads take turns.
///
/// As an operator it is that preconditioner: about the inverse of |shift| I + |scale| L, and 0 on
/// the null space of that.
class Solver final : public Operator {
 public:
  explicit Solver(const Graph& graph, const SolveOptions& options = {});
  explicit Solver(const SparseMatrix& matrix, const MatrixSolveOptions& options = {});

  /// As `fiedler::solve`. A preconditioner that gives way to another is not used again.
  [[nodiscard]] Solution solve(const View& b) const;

  [[nodiscard]] std::string preconditioner() const;

  [[nodiscard]] Index size() const override;
  [[nodiscard]] Ranks ranks() const override;
  void multiply(ConstBlock x, Block y) const override;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace fiedler
