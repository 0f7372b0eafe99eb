// Solves (shift I + scale L) x = b on the slots of a graph, by a Krylov method and the
// preconditioner that suits the system.
#pragma once

#include <memory>
#include <string_view>

#include "krylov/linear.hpp"
#include "spectrum/slot_matrix.hpp"

namespace fiedler {

class PreconditionerChoice;

/// It keeps its preconditioner from solve to solve, so only one thread may use it at a time.
class SlotSystem final : public SlotMatrix {
 public:
  /// The options must have been checked. Each set-up is expected to serve so many `solves`.
  SlotSystem(const GraphCore& core, const SolveOptions& options, SlotTerms terms = {},
             double solves = 1);

  [[nodiscard]] SolveMethod method() const { return method_; }
  [[nodiscard]] std::string_view preconditioner() const;  ///< the last that was in use

  /// Solves A x = b, with residuals relative to `norms`. Only the part of b outside the null space
  /// is iterated on (Miniguano-Trujillo, Pearson and Goddard), and the residuals and `stop`
  /// are those of that part. The other part is divided by the shift, or dropped if that is 0.
  [[nodiscard]] KrylovSolution solve(const ConstBlock& b, const Vector& norms, double tol) const;

  /// Its two halves. The first takes so many iterations at most, and no more than `with_factor` of
  /// them with a Cholesky factor of the whole.
  [[nodiscard]] KrylovSolution solve_rest(const ConstBlock& b, const Vector& norms, double tol,
                                          Index iterations, Index with_factor) const;
  void add_null_part(const ConstBlock& b, Block x) const;

  /// Solves for a sparse graph by a Cholesky factor alone. With a positive shift and scale, and
  /// b >= 0, nothing cancels, so each entry is accurate relative to itself. The result is empty if
  /// there is no such factor, or it costs more than this many iterations.
  [[nodiscard]] Matrix solve_directly(const ConstBlock& b, Index iterations) const;

  /// Sets up the preconditioner, and tries it for a few iterations on a random right-hand side.
  void prepare(double tol) const;

  /// y = M x for the present preconditioner, with 1 / |shift| or else 0 on the null space.
  void precondition(const ConstBlock& x, Block y) const;

  /// The time of one iteration on a sparse graph, without its preconditioner.
  [[nodiscard]] double iteration_ns(Index columns) const;

 private:
  class Run;

  Index max_iterations_;
  SolveMethod method_;
  Vector roots_;  // of the degrees, for the undirected random-walk form alone
  std::shared_ptr<PreconditionerChoice> choice_;
};

}  // namespace fiedler
