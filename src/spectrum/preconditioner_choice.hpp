// Which preconditioner of the list a solve runs with.
//
// It starts with the one whose forecast is cheapest, set-up included. While it iterates, the rate
// so far foretells the time that is left, and a surer one takes over if it would need less.
#pragma once

#include <vector>

#include "spectrum/preconditioners.hpp"

namespace fiedler {

/// What is still to do.
struct SolveWork {
  Index columns = 1;
  double reduction = 1e-8;    ///< of the residual
  Index most_iterations = 0;  ///< no set-up may take longer than these
};

/// All ranks call each function together, and choose alike.
class PreconditionerChoice {
 public:
  /// Each set-up is expected to serve so many `solves`.
  PreconditionerChoice(const SlotMatrix& system, SolveMethod method, std::string_view asked,
                       double solves);

  /// Chooses and sets up, unless that is done. Refuses one that was asked for and does not apply.
  void start(const SolveWork& work);

  /// Changes to a surer one, if that beats the `foreseen` further iterations. A rate may mislead,
  /// so the set-up may take only a multiple of the `spent` iterations.
  bool give_way(const SolveWork& work, double spent, double foreseen);

  /// Goes back to the diagonal for good, if the present one may be at fault for a breakdown.
  bool retreat();

  /// Whether a surer one is left.
  [[nodiscard]] bool may_give_way() const;

  /// The time of one iteration with the present preconditioner.
  double step_ns(Index columns);

  [[nodiscard]] const std::shared_ptr<const Operator>& inverse() const { return inverse_; }
  [[nodiscard]] std::string_view name() const { return preconditioner_methods()[place_].name; }
  [[nodiscard]] bool is_diagonal() const { return place_ == 0; }
  [[nodiscard]] bool is_factor() const { return place_ + 1 == preconditioner_methods().size(); }
  [[nodiscard]] PreconditionerInput& input() { return input_; }

 private:
  void forecast(Index columns);
  [[nodiscard]] double total_ns(std::size_t place, const SolveWork& work) const;
  bool take_cheapest(const SolveWork& work, double rival_ns, double most_set_up_ns);
  bool take(std::size_t place, double most_ns);

  PreconditionerInput input_;
  std::optional<std::size_t> asked_;
  double solves_;
  bool started_ = false;
  std::size_t place_ = 0;
  std::shared_ptr<const Operator> inverse_;

  // Of the slowest rank, for this many columns.
  Index columns_ = 0;
  double iteration_ns_ = 0;
  std::vector<PreconditionerCost> costs_;
  std::vector<double> least_set_up_ns_;  // what attempts have shown; infinite if it does not apply
};

}  // namespace fiedler
