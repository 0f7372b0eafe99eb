#include "spectrum/rounding.hpp"

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "core/memory.hpp"
#include "core/panel.hpp"

namespace fiedler {

bool are_zero_to_rounding(const Vector& values, const Vector& energies) {
  return (values.array().abs() <= 4 * machine_epsilon * energies.maxCoeff()).all();
}

Rounding judge_rounding(const Operator& matrix, const Operator* mass, const RowScales& rows,
                        bool laplacian, double tol, Eigenpairs& pairs) {
  const double largest = pairs.values.cwiseAbs().maxCoeff();
  const double allowed = tol * largest;
  if (rounding_level * rows.largest <= allowed) return Rounding::harmless;

  const Index k = pairs.values.size();
  const Eigen::ArrayXd levels = rows.levels().max(allowed);
  Matrix ax = allocate(matrix.size(), Panel::widest);
  Matrix mx = allocate(mass != nullptr ? matrix.size() : 0, Panel::widest);
  Matrix sums(k, 4);
  for (Index first = 0; first < k; first += Panel::widest) {
    const auto x = pairs.vectors.middleCols(first, std::min(Panel::widest, k - first));
    matrix.multiply(x, ax.leftCols(x.cols()));
    if (mass != nullptr) mass->multiply(x, mx.leftCols(x.cols()));
    const auto weighted = mass != nullptr ? ConstBlock(mx) : ConstBlock(x);
    for (Index j = 0; j < x.cols(); ++j) {
      auto residual = ax.col(j);
      residual -= pairs.values[first + j] * weighted.col(j);
      sums.row(first + j) << residual.squaredNorm(), (residual.array() / levels).square().sum(),
          x.col(j).cwiseAbs2().dot(rows.sums), weighted.col(j).squaredNorm();
    }
  }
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
    return noise <= std::max(tol, unnoticed_share) * largest ? Rounding::harmless
                                                             : Rounding::tolerable;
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
