#include "krylov/filtered.hpp"

#include <algorithm>
#include <cmath>

namespace fiedler {

double Filter::growth() const { return std::acosh(1 + 2 * (damped.low - lowest) / damped.width()); }

double Filter::height() const { return std::cosh(static_cast<double>(degree) * growth()); }

double Filter::preimage(double value) const {
  const double angle = std::acosh(std::max(-value * height(), 1.0)) / static_cast<double>(degree);
  return damped.low - damped.width() * std::pow(std::sinh(angle / 2), 2);
}

ChebyshevSeries Filter::of(const Operator& op) const {
  std::vector<double> coefficients(degree + 1);
  coefficients.back() = (degree % 2 == 1 ? 1 : -1) / height();
  return {op, damped, coefficients};
}

// A Ritz pair (t, y) of F with residual r errs by at most |r| / (|t| - 1 / height) in the damped
// eigenvectors. Lanczos returns F y / t, which multiplies that error by F / t.
FilteredPairs filtered_lanczos(const Operator& op, const Filter& filter, const FilterGoal& goal,
                               const Matrix& known, Index count, LanczosOptions options) {
  // A last value that has not risen this far above the damped ones by then never will.
  constexpr double least_rise = 1.1;
  const Index patience = 3 * count + 24 * options.block;

  FilteredPairs result;
  const double floor = 1 / filter.height();
  options.norm = 1;
  options.purify = true;
  options.target = [&](const Vector& values, Index products) -> std::optional<double> {
    const double last = -values[count - 1];
    if (last < least_rise * floor) {
      result.cutoff_too_low = products >= patience;
      if (result.cutoff_too_low) return {};
    }
    const double margin = std::max(last - floor, 1e-3 * floor);
    const double gain = std::max(goal.damped_gain * floor / margin, goal.near_gain);
    return goal.allowed(filter.preimage(values[0]), filter.preimage(-last)) *
           std::max(last, floor) / gain;
  };
  result.pairs = lanczos(filter.of(op), known, count, options);
  // Damped values are in no order, so converging among them proves nothing.
  result.cutoff_too_low |= result.pairs.converged && -result.pairs.values[count - 1] <= floor;
  for (double& value : result.pairs.values) value = filter.preimage(value);
  return result;
}

}  // namespace fiedler
