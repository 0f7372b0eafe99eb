// With A V = V H + beta v e_m' and H = S diag(theta) S', the error is exactly |x| g(A) v, where
//
//   g(lambda) = beta sum_i S_1i S_mi (f(lambda) - f(theta_i)) / (lambda - theta_i).
//
// So the largest |g| over the spectrum bounds it, also for a feature of f that no Ritz value has
// met.
#include "fourier/filter/lanczos.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/dense.hpp"
#include "core/machine.hpp"
#include "core/progress.hpp"
#include "core/tall.hpp"
#include "fourier/filter/samples.hpp"
#include "krylov/tridiagonalization.hpp"

namespace fiedler::filtering {
namespace {

// `residues` are beta S_1i S_mi.
double largest_error(const Response& response, const Vector& samples, const Vector& values,
                     const Vector& gains, const Vector& residues) {
  // g also varies on the scale of the gaps between Ritz values.
  const Index gaps = values.size() - 1;
  Vector places(samples.size() + gaps);
  places << samples, (values.head(gaps) + values.tail(gaps)) / 2;
  const Vector there = gains_at(response, places);
  double largest = 0;
  for (Index j = 0; j < places.size(); ++j) {
    const auto distances = places[j] - values.array();
    const auto slopes = (distances != 0).select((there[j] - gains.array()) / distances, 0);
    largest = std::max(largest, std::abs((residues.array() * slopes).sum()));
  }
  return largest;
}

}  // namespace

KrylovResult lanczos_filter(const Operator& op, double top, const NullPart& nulls, const Vector& x,
                            const Response& response, const KrylovGoal& goal) {
  constexpr double memory_share = 0.25;
  const Index n = x.size();
  const Index dimensions = n - nulls.count();
  const double length = vector_norm(x);
  if (length == 0 || dimensions == 0) return {Vector::Zero(n), 0, 0};
  const double affordable = memory_share * memory_limit() / (8 * static_cast<double>(n));
  const Index most_steps =
      std::min({goal.most_steps, dimensions, std::max<Index>(static_cast<Index>(affordable), 2)});
  const Vector samples = all_samples(response, top);

  Tridiagonalization lanczos(op, x / length, most_steps);
  const std::vector<double>& couplings = lanczos.couplings;
  for (Index m = 1, next_check = 4;; ++m) {
    lanczos.extend([&](Block next) { nulls.remove(next); });
    const bool last = m == most_steps || couplings.back() <= 1e-16 * top;
    checkpoint();
    if (!last && m < next_check && couplings.back() > eigenvalue_rounding * top) continue;

    next_check = m + m / 5 + 2;
    const auto [computed, vectors] = tridiagonal_spectrum(lanczos.diagonal, couplings, 0, m);
    const Vector values = snapped(response, computed, top);
    const Vector gains = gains_at(response, values);
    const Vector first = vectors.row(0);
    const Vector weights = length * vectors * gains.cwiseProduct(first);
    Vector residuals = (m == dimensions ? 0 : couplings.back()) * vectors.row(m - 1);
    for (Index i = 0; i < m; ++i) {
      // On a step no residual would be small enough, so there one at rounding level counts as 0.
      const bool settled = std::abs(residuals[i]) <= eigenvalue_rounding * top;
      if (settled && is_on_a_step(response, values[i], top)) residuals[i] = 0;
    }
    const double left =
        length * largest_error(response, samples, values, gains, residuals.cwiseProduct(first));
    const double rounded = length * gain_doubts(response, computed, top).cwiseProduct(first).norm();
    const double allowed =
        std::max(goal.tol * std::hypot(vector_norm(weights), goal.beside), goal.floor);
    if (last || left == 0 || left + rounded <= allowed) {
      return {lanczos.combination(weights), left + rounded, m};
    }
  }
}

}  // namespace fiedler::filtering
