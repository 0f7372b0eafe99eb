#include "krylov/refinement.hpp"

#include <utility>

#include "core/dense.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "core/tall.hpp"

namespace fiedler {

ResidualGoal::ResidualGoal(const Vector& diagonal, const ConstBlock& b, double tol)
    : diagonal_(diagonal),
      median_(median(diagonal(sample_rows(diagonal.size(), 255)))),
      tol_(tol),
      norm_(vector_norm(b.col(0))),
      scaled_norm_(scaled_norm(b, HUGE_VAL)) {}

double ResidualGoal::scaled_norm(const ConstBlock& x, double largest_scale) const {
  const auto scales = diagonal_.array().min(largest_scale);
  return vector_norm(Vector((scales > 0).select(x.col(0).array() / scales, 0)));
}

double ResidualGoal::excess(double residual_norm) const {
  return residual_norm == 0 ? 0 : residual_norm / norm_ / tol_;
}

double ResidualGoal::scaled_excess(const ConstBlock& residual, double solution_norm) const {
  const double norm = scaled_norm(residual, median_ > 0 ? median_ : HUGE_VAL);
  return norm == 0 ? 0 : norm / (solution_norm + scaled_norm_) / (scaled_rows_allowance * tol_);
}

bool ResidualGoal::tolerates(double residual_bound) const {
  return residual_bound <= rounding_limit(tol_) * norm_;
}

RefinedSolution refine_solution(const Subtraction& subtract, const Correction& correct,
                                const WideVector& b, WideVector start, const ResidualGoal& goal) {
  constexpr int most_steps = 30;
  constexpr double correction_aim = 0.3;      // of the residual that is allowed
  constexpr double deepest_reduction = 1e-8;  // that one correction is asked for
  WideVector residual = b;
  WideVector step = std::move(start);
  WideVector x = WideVector::Zero(step.size());
  RefinedSolution best;
  bool restarted = false;
  double noise = 0;
  long double travelled = 0;
  double least_norm = INFINITY;
  double least_excess = INFINITY;
  for (int count = 0; count < most_steps; ++count) {
    checkpoint();
    noise += subtract(step, residual);
    x += step;
    travelled += step.norm();
    const long double length = x.norm();
    const auto norm = static_cast<double>(residual.norm());
    const double excess =
        std::max(goal.excess(norm),
                 goal.scaled_excess(Vector(residual.cast<double>()), static_cast<double>(length)));
    // Corrections that cancel each other must leave x the digits of a double.
    const bool trusted =
        wide_epsilon * travelled <= 4 * std::numeric_limits<double>::epsilon() * length;
    const bool converged = trusted && excess <= 1 && goal.tolerates(norm + noise);
    if (converged || (!best.converged && trusted && norm + noise < best.residual)) {
      best = {x, norm + noise, converged};
    }
    // A poor start may have left more rounding error in the residual than x itself would.
    if (excess <= 1 && count > 0 && !(trusted && goal.excess(norm + noise) <= 1) &&
        !std::exchange(restarted, true)) {
      residual = b;
      step = std::exchange(x, WideVector::Zero(x.size()));
      travelled = noise = 0;
      least_norm = least_excess = INFINITY;
      continue;
    }
    if (excess <= 1 || !(norm < least_norm / 2 || excess < least_excess / 2)) break;
    least_norm = std::min(least_norm, norm);
    least_excess = std::min(least_excess, excess);
    step = correct(residual, std::max(correction_aim / excess, deepest_reduction));
  }
  return best;
}

}  // namespace fiedler
