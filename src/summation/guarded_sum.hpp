// The sums of one term, to its tolerance for every vector.
//
// A plan's error is about noise |x| for a random x, and more for a wave or a spike (coherence.hpp).
// If the sums of some x cancel, or the targets are far from the sources, that can exceed tol |y|.
// Such a vector goes to a tighter plan, which is made when it is first needed.
#pragma once

#include <limits>
#include <memory>
#include <mutex>
#include <optional>

#include "core/card.hpp"
#include "summation/coherence.hpp"
#include "summation/planner.hpp"

namespace fiedler {

class GuardedSum {
 public:
  /// The points after the first `sources` are separate targets, and count as points with x = 0.
  GuardedSum(Term term, Index sources);

  [[nodiscard]] Index rows() const { return has_targets() ? points() - sources_ : sources_; }
  [[nodiscard]] const SumPlan& plan() const { return planned_.plan; }

  /// `norms` are those of the columns of x. The terms of a kernel share one pool. Returns the
  /// estimated 2-norm of each column's error, which also stays below `limit` if rounding allows.
  Vector multiply(const ConstBlock& x, const Vector& norms, const Block& y, const ScratchPool& pool,
                  double limit = std::numeric_limits<double>::infinity()) const {
    return multiply(x, norms, y, pool, term_.promise.tol, limit);
  }

 private:
  [[nodiscard]] Index points() const { return term_.points->rows(); }
  [[nodiscard]] bool has_targets() const { return points() > sources_; }
  [[nodiscard]] bool is_direct_cheaper() const;
  [[nodiscard]] bool is_card_cheaper() const;
  [[nodiscard]] Matrix exact_sums(const ConstBlock& x) const;
  Vector multiply(const ConstBlock& x, const Vector& norms, Block y, const ScratchPool& pool,
                  double tol, double limit) const;
  [[nodiscard]] const GuardedSum& tighter() const;

  Term term_;
  Index sources_;
  PlannedSum planned_;
  std::optional<Coherence> coherence_;            // if the plan has a fast sum
  std::unique_ptr<const cuda::PairSum> on_card_;  // to separate targets, in place of a plan
  mutable std::mutex tighter_mutex_;
  mutable std::unique_ptr<const GuardedSum> tighter_;
};

}  // namespace fiedler
