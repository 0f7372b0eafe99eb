// What the linear solvers share: the restarts from true residuals, and the bookkeeping of columns
// that end at different times.
#pragma once

#include <functional>
#include <initializer_list>
#include <vector>

#include "krylov/linear.hpp"

namespace fiedler {

/// One run of a recurrence on A D = R, from D = 0. Columns that still iterate are the first
/// `active()` of every block.
class Cycle {
 public:
  /// `start` is R. `goals` are the residual norms to reach, and `budget` limits the iterations.
  /// `on_iteration` returns whether another may follow.
  Cycle(const Operator& op, Matrix start, Vector goals, Index budget,
        std::function<bool(const Cycle&)> on_iteration);

  Matrix residuals;    ///< R at the start; the recurrence may overwrite it, or drop its rows
  Matrix corrections;  ///< D
  Vector norms;        ///< of the residuals, as the recurrence has them

  /// Set by a recurrence that was cut short, if its next cycle may succeed where this one did not.
  bool next_is_stronger = false;

  [[nodiscard]] Index active() const { return active_; }
  [[nodiscard]] Index iterations() const { return iterations_; }

  /// The column of R that now stands at this place, and why it ended.
  [[nodiscard]] Index origin(Index column) const { return origins_[column]; }
  [[nodiscard]] KrylovStop stop(Index column) const { return stops_[column]; }

  /// The inner product of each active column of x with that of y.
  [[nodiscard]] Vector dots(const Matrix& x, const Matrix& y) const;

  /// Marks a column that cannot go on.
  void end(Index column, KrylovStop reason) { stops_[column] = reason; }
  [[nodiscard]] bool has_ended(Index column) const {
    return stops_[column] != KrylovStop::exhausted;
  }

  /// Counts an iteration, and moves the columns that have ended or reached their goal behind the
  /// others, also in the recurrence's own blocks. Returns whether to go on.
  bool next(std::initializer_list<Matrix*> blocks);

 private:
  const Operator& op_;
  Vector goals_;
  Index budget_;
  std::function<bool(const Cycle&)> on_iteration_;
  Index active_;
  Index iterations_ = 0;
  std::vector<Index> origins_;
  std::vector<KrylovStop> stops_;  // `exhausted` while the column iterates
};

/// Solves A X = B by cycles of `recurrence`, each on the true residual that the last one left.
/// At most `together` columns iterate side by side; 0 stands for all.
KrylovSolution solve_in_cycles(const Operator& op, const ConstBlock& b,
                               const KrylovOptions& options,
                               const std::function<void(Cycle&)>& recurrence, Index together = 0);

/// For each column, the power of two that brings its norm near 1, or as near as a double can.
Vector unit_factors(const Operator& op, const ConstBlock& x);

/// The inner product of each column of x with that of y, completed by `op`.
Vector column_dots(const Operator& op, const ConstBlock& x, const ConstBlock& y);

}  // namespace fiedler
