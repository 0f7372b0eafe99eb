#include "spectrum/rounding.hpp"

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "core/memory.hpp"
#include "core/panel.hpp"
#include "core/parallel.hpp"

namespace fiedler {

void for_each_residual(
    const Operator& matrix, const Operator* mass, const Eigenpairs& pairs,
    const std::function<void(Index, const ConstColumn&, const ConstColumn&)>& visit) {
  const Index k = pairs.values.size();
  Matrix ax = allocate(matrix.size(), Panel::widest);
  Matrix mx = allocate(mass != nullptr ? matrix.size() : 0, Panel::widest);
  for (Index first = 0; first < k; first += Panel::widest) {
    const auto x = pairs.vectors.middleCols(first, std::min(Panel::widest, k - first));
    matrix.multiply(x, ax.leftCols(x.cols()));
    if (mass != nullptr) mass->multiply(x, mx.leftCols(x.cols()));
    const auto weighted = mass != nullptr ? ConstBlock(mx) : ConstBlock(x);
    for_each_part(static_cast<int>(x.cols()), [&](int j) {
      ax.col(j) -= pairs.values[first + j] * weighted.col(j);
      visit(first + j, ax.col(j), weighted.col(j));
    });
  }
}

bool rounding_matters(const RowScales& rows, double tol, const Vector& values) {
  const bool negligible_level = rounding_level * rows.largest <= tol * values.cwiseAbs().maxCoeff();
  return !negligible_level;  // also for values that are not numbers
}

bool are_zero_to_rounding(const Vector& values, const Vector& energies) {
  return (values.array().abs() <= 4 * machine_epsilon * energies.maxCoeff()).all();
}

Rounding judge_rounding(const Operator& matrix, const Operator* mass, const RowScales& rows,
                        bool laplacian, double tol, Eigenpairs& pairs) {
  if (!rounding_matters(rows, tol, pairs.values)) return Rounding::harmless;

  const double largest = pairs.values.cwiseAbs().maxCoeff();
  const double allowed = tol * largest;
  const Index k = pairs.values.size();
  const Eigen::ArrayXd levels = rows.levels().max(allowed);
  Matrix sums(k, 4);
  for_each_residual(
      matrix, mass, pairs, [&](Index j, const ConstColumn& residual, const ConstColumn& weighted) {
        sums.row(j) << residual.squaredNorm(), (residual.array() / levels).square().sum(),
            pairs.vectors.col(j).cwiseAbs2().dot(rows.sums), weighted.squaredNorm();
      });
  matrix.complete_inner_products(sums);
  pairs.products += k;
  const auto worst = [&](Index column) {
    return std::sqrt(sums.col(column).cwiseQuotient(sums.col(3)).maxCoeff());
  };
  const double residual = worst(0);
  const Vector energies = sums.col(2);

  // LAPACK's values err by their residuals. Rayleigh quotients err by the rounding of their sums.
  const double noise = std::max(pairs.method == EigsMethod::dense ? residual : 0,
                                machine_epsilon * energies.maxCoeff());
  constexpr double unnoticed_share = 1e-10;
  if (worst(1) <= 1 &&
      residual <= std::max(allowed, std::min(std::sqrt(tol), harmless_share) * largest)) {
    if (noise <= allowed) return Rounding::harmless;
    return noise <= unnoticed_share * largest ? Rounding::slight : Rounding::tolerable;
  }
  const bool below_floor =
      residual <= rows.floor() && (laplacian || are_zero_to_rounding(pairs.values, energies));
  return below_floor ? Rounding::tolerable : Rounding::harmful;
}

void restore_small_values(const RowScales& rows, double unit, const SparseMatrix* mass,
                          const std::function<Eigenpairs(Index)>& solve, Eigenpairs& pairs) {
  constexpr double least_ratio = 1e8;  // of a value, or of the gap behind it, to the noise
  const Vector& values = pairs.values;
  const Index k = values.size();
  const bool direct = pairs.method == EigsMethod::dense || pairs.method == EigsMethod::shift_invert;
  const double size = pairs.method == EigsMethod::dense
                          ? std::max(rows.largest * unit, values[k - 1])
                          : values[k - 1];
  if (!pairs.converged || !direct || size <= RowScales::alike_floors * rows.least * unit) return;
  const double clear = least_ratio * machine_epsilon * size;
  Index lost = (values.array() < clear).count();
  while (lost > 0 && lost < k && values[lost] - values[lost - 1] < 0.01 * clear) ++lost;
  if (lost == 0 || lost == k) return;

  const Eigenpairs low = solve(lost);
  pairs.products += low.products;
  if (!low.converged) return;
  pairs.values.head(lost) = low.values;
  pairs.residuals.head(lost) = low.residuals;
  pairs.vectors.leftCols(lost) = low.vectors;
  orthonormalize(pairs.vectors, mass != nullptr ? *mass * pairs.vectors : pairs.vectors);
}

}  // namespace fiedler
