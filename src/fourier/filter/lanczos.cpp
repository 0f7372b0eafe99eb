#include "fourier/filter/lanczos.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/dense.hpp"
#include "core/machine.hpp"
#include "core/memory.hpp"
#include "core/progress.hpp"
#include "core/tall.hpp"
#include "fourier/filter/series.hpp"

namespace fiedler::filtering {

Vector snapped(const Vector& eigenvalues, double norm) {
  return (eigenvalues.array() > 1e-14 * norm).select(eigenvalues, 0);
}

KrylovResult lanczos_filter(const Operator& op, double norm, const Vector& x,
                            const Response& response, double tol, Index most_steps) {
  constexpr double memory_share = 0.25;
  constexpr double safety = 4;  // the changes still to come may add up to several of the last
  const Index n = x.size();
  const double length = vector_norm(x);
  if (length == 0) return {x, 0, 0, 0};
  const double affordable = memory_share * memory_limit() / (8 * static_cast<double>(n));
  most_steps = std::min({most_steps, n, std::max<Index>(static_cast<Index>(affordable), 2)});

  Matrix basis = allocate(n, most_steps + 1);  // pages that are never touched cost nothing
  basis.col(0) = x / length;
  std::vector<double> diagonal;
  std::vector<double> couplings;
  KrylovResult result{{}, INFINITY, 0, 0};
  Vector weights;
  double last_change = INFINITY;
  for (Index m = 1, next_check = 4;; ++m) {
    auto next = basis.col(m);
    op.multiply(basis.col(m - 1), next);
    const auto recent = basis.middleCols(std::max<Index>(m - 2, 0), std::min<Index>(m, 2));
    const Matrix overlaps = inner_products(recent, next);
    subtract_product(recent, overlaps, next);
    diagonal.push_back(overlaps(overlaps.rows() - 1, 0));
    const Matrix square =
        subtract_product(basis.leftCols(m), inner_products(basis.leftCols(m), next), next);
    couplings.push_back(std::sqrt(square(0, 0)));
    const bool spanned = m == n || couplings.back() <= 1e-14 * norm;
    if (!spanned) next /= couplings.back();
    checkpoint();
    if (!spanned && m < std::min(next_check, most_steps)) continue;

    next_check = m + m / 5 + 2;
    const auto [values, vectors] = tridiagonal_spectrum(diagonal, couplings, 0, m);
    const Vector gains = gains_at(response, snapped(values, norm));
    const Vector newer = length * vectors * gains.cwiseProduct(vectors.row(0).transpose());
    weights.conservativeResizeLike(Vector::Zero(m));
    const double change = (newer - weights).stableNorm();
    weights = newer;
    // Until a Ritz value has reached the response's support, the result stays 0 and proves nothing.
    const bool blind = gains.isZero(0) && m < most_steps;
    result = {{},
              spanned ? 0
              : blind ? INFINITY
                      : std::max(safety * change, last_change / safety),
              gains.cwiseAbs().maxCoeff(),
              m};
    last_change = change;
    if (m == most_steps || result.error <= std::max(tol * newer.stableNorm(),
                                                    series_rounding * result.largest * length))
      break;
  }
  result.y = basis.leftCols(result.steps) * weights;
  return result;
}

}  // namespace fiedler::filtering
