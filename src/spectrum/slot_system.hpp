// The system (shift I + scale L) x = b on the slots of a graph. As in SlotLaplacian, a vector that
// is equal on the m copies in a slot is held as sqrt(m) times that value.
#pragma once

#include <memory>

#include "fiedler/solve.hpp"
#include "graph/slot_laplacian.hpp"
#include "krylov/linear.hpp"
#include "spectrum/null_space.hpp"

namespace fiedler {

/// As an operator it is A = (shift I + scale L) / unit(), whose norm is near 1.
class SlotSystem final : public Operator {
 public:
  /// The options must have been checked.
  SlotSystem(const GraphCore& core, const SolveOptions& options);

  [[nodiscard]] Index size() const override { return laplacian_.size(); }
  void multiply(ConstBlock x, Block y) const override;
  [[nodiscard]] Ranks ranks() const override { return core_.ranks; }

  /// A power of two, which is negative if that makes A positive definite.
  [[nodiscard]] double unit() const { return unit_; }
  [[nodiscard]] double shift() const { return shift_; }                          ///< in that unit
  [[nodiscard]] bool is_definite() const { return shift_ >= 0 && scale_ >= 0; }  ///< by its signs
  [[nodiscard]] SolveMethod method() const { return method_; }
  [[nodiscard]] const NullSpace& null_space() const { return null_space_; }

  /// Solves A x = b, with residuals relative to `norms`. Only the part of b outside the null space
  /// is iterated on (Miniguano-Trujillo, Pearson and Goddard), and the residuals and `stop`
  /// are those of that part. The other part is divided by the shift, or dropped if that is 0.
  [[nodiscard]] KrylovSolution solve(const ConstBlock& b, const Vector& norms, double tol) const;

  /// Its two halves. The first takes so many iterations at most, and no more than `with_factor` of
  /// them with a Cholesky factor.
  [[nodiscard]] KrylovSolution solve_rest(const ConstBlock& b, const Vector& norms, double tol,
                                          Index iterations, Index with_factor) const;
  void add_null_part(const ConstBlock& b, Block x) const;

  /// Solves for a sparse graph by a Cholesky factor alone. With a positive shift and scale, and
  /// b >= 0, nothing cancels, so each entry is accurate relative to itself. The result is empty if
  /// there is no such factor, or it costs more than this many iterations.
  [[nodiscard]] Matrix solve_directly(const ConstBlock& b, Index iterations) const;

  /// |shift| + |scale| L_ii, for each row.
  [[nodiscard]] Vector diagonal() const;

  /// About the norm of the rounding error in a product with x.
  [[nodiscard]] double product_error(const ConstBlock& x) const;

  /// The norm of what is left of a residual when each row is excused a few hundred roundings of its
  /// own terms, |A| |x| (Oettli and Prager, 1964).
  [[nodiscard]] double beyond_rounding(const ConstBlock& x, const ConstBlock& residual) const;

  /// The time of one iteration on a sparse graph.
  [[nodiscard]] double iteration_ns(Index columns) const;

  /// A's eigenvalue for the vectors that sum to zero over one slot's copies, and are zero
  /// elsewhere.
  [[nodiscard]] double contrast_value(Index slot) const;

 private:
  class Factor;

  /// The iterations after which a factor would have been faster, as far as the graph's shape tells.
  /// For a graph that cannot be factored it is the most that are allowed.
  [[nodiscard]] Index patience(Index columns) const;

  /// Null if it costs more than this many iterations on so many columns, or does not fit.
  [[nodiscard]] const Factor* factor(Index iterations, Index columns) const;

  const GraphCore& core_;
  Laplacian kind_;
  Index max_iterations_;
  SlotLaplacian laplacian_;
  NullSpace null_space_;
  SolveMethod method_;
  double unit_;
  double shift_;
  double scale_;  // of `laplacian_`
  Vector roots_;  // of the degrees, for the random-walk form alone
  Vector inverse_roots_;
  Vector inverse_degrees_;  // in their place, for a directed graph
  Vector jacobi_;           // the inverse of A's diagonal, unless that is too even to be of use
  bool has_jacobi_ = false;
  mutable std::shared_ptr<Factor> factor_;  // analyzed on first need, and kept for later solves
  ScratchPool scratch_;
};

/// The part of b that is equal on copies, on the slots.
Matrix to_slots(const GraphCore& core, const ConstBlock& b);

/// A vector on the slots, over the nodes.
Matrix to_nodes(const GraphCore& core, Matrix x);

}  // namespace fiedler
