#include "spectrum/preconditioner_choice.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/ranks/row_space.hpp"

namespace fiedler {
namespace {

// A set-up may take this many times as long as the iterations that have shown the need for it.
constexpr double set_up_over_evidence = 10;

// A rank's own block leaves out the edges to other ranks. It then needs about this many iterations
// more for the root of the graph's depth.
constexpr double block_iterations = 6;

}  // namespace

PreconditionerChoice::PreconditionerChoice(const SlotMatrix& system, SolveMethod method,
                                           std::string_view asked, double solves)
    : input_(system, method),
      asked_(find_preconditioner(asked)),
      solves_(solves),
      least_set_up_ns_(preconditioner_methods().size()) {}

void PreconditionerChoice::forecast(Index columns) {
  const RowSpace space = input_.system.ranks();
  columns_ = columns;
  iteration_ns_ = space.max(input_.iteration_ns(columns));
  const double for_blocks =
      space.several() && input_.has_entries() ? block_iterations * std::sqrt(input_.depth()) : 0;
  costs_.clear();
  for (const PreconditionerMethod& method : preconditioner_methods()) {
    const PreconditionerCost own = method.cost(input_, columns);
    const double iterations = own.iterations + (costs_.empty() ? 0 : for_blocks);
    const Vector most = space.maxima(Eigen::Vector3d(own.set_up_ns, own.apply_ns, iterations));
    costs_.push_back({std::max(most[0], least_set_up_ns_[costs_.size()]), most[1], most[2]});
  }
}

double PreconditionerChoice::total_ns(std::size_t place, const SolveWork& work) const {
  const PreconditionerCost& cost = costs_[place];
  const double iterations = std::max(1.0, cost.iterations * std::log10(work.reduction) / -8);
  return cost.set_up_ns / solves_ + iterations * (iteration_ns_ + cost.apply_ns);
}

bool PreconditionerChoice::take(std::size_t place, double most_ns) {
  const PreconditionerMethod& method = preconditioner_methods()[place];
  const RowSpace space = input_.system.ranks();
  if (costs_[place].set_up_ns == HUGE_VAL || !space.all(method.applies(input_))) {
    costs_[place].set_up_ns = least_set_up_ns_[place] = HUGE_VAL;
    return false;
  }
  std::optional<std::shared_ptr<const Operator>> made = method.run(input_, most_ns);
  if (!space.all(made.has_value())) {
    least_set_up_ns_[place] = 1.5 * most_ns;
    forecast(columns_);
    return false;
  }
  inverse_ = std::move(made).value_or(nullptr);
  place_ = place;
  return true;
}

// Among those after the present one that would need less than `rival_ns`. A set-up is given up once
// it proves dearer than all of the next best, which raises its cost for the next round.
bool PreconditionerChoice::take_cheapest(const SolveWork& work, double rival_ns,
                                         double most_set_up_ns) {
  const double allowed_ns = static_cast<double>(work.most_iterations) * step_ns(work.columns);
  most_set_up_ns = solves_ * std::min(most_set_up_ns, allowed_ns);
  bool taken = false;
  while (!taken) {
    std::vector<std::pair<double, std::size_t>> ranking;
    for (std::size_t place = place_ + 1; place < costs_.size(); ++place) {
      if (costs_[place].set_up_ns <= most_set_up_ns && total_ns(place, work) < rival_ns) {
        ranking.emplace_back(total_ns(place, work), place);
      }
    }
    if (ranking.empty()) break;
    std::ranges::sort(ranking);
    const double next_ns = ranking.size() > 1 ? ranking[1].first : rival_ns;
    taken = take(ranking[0].second, std::min(most_set_up_ns, solves_ * next_ns));
  }
  input_.release_block();
  return taken;
}

void PreconditionerChoice::start(const SolveWork& work) {
  if (work.columns != columns_) forecast(work.columns);
  if (started_) return;
  if (asked_ && !take(*asked_, HUGE_VAL)) {
    const PreconditionerMethod& method = preconditioner_methods()[*asked_];
    refuse("preconditioner is '{}', which needs {}; take 'auto'", method.name, method.needs);
  }
  if (!asked_ && !take_cheapest(work, total_ns(0, work), HUGE_VAL)) take(0, HUGE_VAL);
  input_.release_block();
  started_ = true;
}

bool PreconditionerChoice::give_way(const SolveWork& work, double spent, double foreseen) {
  if (!may_give_way()) return false;
  const double each_ns = step_ns(work.columns);
  if (foreseen > static_cast<double>(work.most_iterations)) foreseen = HUGE_VAL;
  return take_cheapest(work, foreseen * each_ns, set_up_over_evidence * spent * each_ns);
}

bool PreconditionerChoice::retreat() {
  if (asked_ || preconditioner_methods()[place_].surely_definite) return false;
  costs_[place_].set_up_ns = least_set_up_ns_[place_] = HUGE_VAL;
  return take(0, HUGE_VAL);
}

bool PreconditionerChoice::may_give_way() const {
  return !asked_ && std::ranges::any_of(std::span(costs_).subspan(place_ + 1),
                                        [](const auto& cost) { return cost.set_up_ns < HUGE_VAL; });
}

double PreconditionerChoice::step_ns(Index columns) {
  if (columns != columns_) forecast(columns);
  return iteration_ns_ + costs_[place_].apply_ns;
}

}  // namespace fiedler
