// The multiresolution decomposition of a sparse matrix A (Hou, Huang, Lam and Zhang, 2019).
//
// Level l has a localized basis Psi with one column for each patch of rows, and compresses the
// inverse to Theta = Psi (Psi' A Psi)^-1 Psi', with |A^-1 - Theta| <= errors[l - 1]. Level 0 is A.
//
//   const fiedler::Decomposition levels = fiedler::decompose(matrix, {.errors = {1e-4, 1e-3}});
//   const fiedler::Matrix smooth = levels.apply(x, 1);
//   const fiedler::Eigenpairs cheap = levels.eigs(50, {.level = 2});
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "fiedler/eigs.hpp"
#include "fiedler/solve.hpp"
#include "fiedler/sparse_graph.hpp"

namespace fiedler {

struct DecomposeOptions {
  /// One for each level, ascending. If empty, each level has about a fifth of the rows of the last.
  std::vector<double> errors{};

  double condition = 20;  ///< bounds the product of a patch's error and condition factors
  Laplacian laplacian = Laplacian::normalized;  ///< for a graph; it must be a symmetric one
};

/// A row of the paper's Table 2, for A_l = Psi' A Psi, M = Psi' Psi, and the part B of the level
/// before that this level leaves out. The norm and the condition numbers are Lanczos estimates.
struct LevelFigures {
  double error = 0;
  double delta = 0;  ///< the largest condition factor of a patch, which bounds `norm`
  Index size = 0;
  Index nonzeros = 0;
  double norm = 0;
  Index mass_nonzeros = 0;
  double mass_condition = 1;
  double detail_condition = 1;
};

struct LevelEigsOptions {
  Index level = 0;

  /// On the residuals within the level, as in EigsOptions. Without it, level 0 takes 1e-8, and
  /// another level finds each 1 / lambda to a tenth of its error, as the paper does.
  std::optional<double> tol{};

  std::uint64_t seed = 0;
  Index max_products = 100'000;

  /// The thresholds of Algorithm 6, which serves the levels from 1 on. With mu = 1 / lambda, a
  /// level refines the pairs whose mu is above `alpha` times the coarser level's error, and extends
  /// them down to `beta` times its own. Both are positive, and alpha > 1 + beta.
  double alpha = 3;
  double beta = 1;

  /// The level that Algorithm 6 solves densely. By default it is the first that is small enough.
  std::optional<Index> start{};
};

enum class CompletionStage { dense, refinement, extension };

std::string_view name(CompletionStage stage);

/// The work of Algorithm 6 in one stage on one level: a row of the paper's Tables 4 to 6. Solves
/// count vectors, and their iterations are summed over those.
struct CompletionStep {
  Index level = 0;
  CompletionStage stage = CompletionStage::dense;
  Index pairs_in = 0;
  Index pairs_out = 0;
  Index iterations = 0;  ///< orthogonal iterations, or block Lanczos steps

  Index detail_solves = 0;  ///< with B
  Index detail_iterations = 0;

  Index solves = 0;  ///< with the level's stiffness matrix
  Index solve_iterations = 0;
  Index longest_solve = 0;
  Index missed_solves = 0;  ///< those that ended short of their tolerance

  Index mass_solves = 0;  ///< with M, as the preconditioner of those
  Index mass_iterations = 0;
  Index cycles = 0;  ///< multigrid V-cycles, which replace M where it preconditions poorly

  /// All of these but the stage, by their names.
  [[nodiscard]] std::vector<std::pair<std::string_view, Index>> counts() const;
};

struct CompressedModes {
  Matrix basis;   ///< Psi, with a column for each of the dual basis
  Vector values;  ///< of A on its span, ascending; each bounds an eigenvalue of A from above
};

struct LevelSolveOptions {
  double tol = 1e-8;  ///< on the relative residual of each column
  Index max_iterations = 10'000;
};

/// Copies share their data, and every member is safe to call from several threads.
class Decomposition {
 public:
  struct Core;
  explicit Decomposition(std::shared_ptr<const Core> core);

  /// Indexed by level, so the first is the number of rows of A.
  [[nodiscard]] std::vector<Index> sizes() const;

  /// Of the levels from 1 on, as given or chosen.
  [[nodiscard]] std::vector<double> errors() const;

  /// 0, unless A is singular. The levels are then those of A + shift I, where the shift is A's
  /// smallest positive eigenvalue. `eigs` and `solve` still answer for A.
  [[nodiscard]] double shift() const;

  [[nodiscard]] const std::vector<std::string>& warnings() const;

  /// Takes a few hundred products.
  [[nodiscard]] LevelFigures figures(Index level) const;

  /// The patch of each row of A. Each patch is a union of patches of the level before.
  [[nodiscard]] Labels partition(Index level) const;

  [[nodiscard]] SparseMatrix basis(Index level) const;      ///< Psi, with the rows of A
  [[nodiscard]] SparseMatrix stiffness(Index level) const;  ///< Psi' A Psi
  [[nodiscard]] SparseMatrix mass(Index level) const;       ///< Psi' Psi

  /// Theta x. Level 0 applies the inverse itself.
  [[nodiscard]] Matrix apply(const View& x, Index level = 1) const;

  /// A x = b. If A is singular, x has no part along its null vectors. If b has one there is no
  /// solution: x then solves for the rest of b, and `converged` is false.
  [[nodiscard]] Solution solve(const View& b, const LevelSolveOptions& options = {}) const;

  /// The k smallest pairs of A, or of the inverse of a level's Theta on its range. The residuals
  /// are always those on A, but `converged` speaks of the level. `steps` gets the work of
  /// Algorithm 6.
  [[nodiscard]] Eigenpairs eigs(Index k, const LevelEigsOptions& options = {},
                                std::vector<CompletionStep>* steps = nullptr) const;

  /// The compressed eigenmodes of the paper's Appendix A: Psi = A^-1 Phi (Phi' A^-1 Phi)^-1, the
  /// functions of least energy with Psi' Phi = I. They are local if the dual basis Phi is, and
  /// nearly span the lowest eigenvectors. Each further pass takes the last Psi for Phi, which gives
  /// better values and wider functions. A stands for A + shift I, but the values are A's own.
  [[nodiscard]] CompressedModes modes(const View& dual, Index passes = 1) const;

 private:
  std::shared_ptr<const Core> core_;
};

/// For a symmetric matrix with no negative eigenvalue.
Decomposition decompose(const SparseMatrix& matrix, const DecomposeOptions& options = {});

/// For the Laplacian of an undirected graph.
Decomposition decompose(const SparseGraph& graph, const DecomposeOptions& options = {});

}  // namespace fiedler
