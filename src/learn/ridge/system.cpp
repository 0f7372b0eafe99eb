#include "learn/ridge/system.hpp"

#include <algorithm>
#include <cmath>

#include "core/ranks/across.hpp"
#include "core/tall.hpp"
#include "krylov/refinement.hpp"
#include "summation/kernel_matrix.hpp"

namespace fiedler::ridge {

double System::dot(const ConstBlock& x, const ConstBlock& y) const {
  return across::sum(ranks, x.col(0).dot(y.col(0)));
}

Vector System::project(Block x) const {
  if (!intercept) return Vector::Zero(x.cols());
  const Matrix parts = across::sums(ranks, inner_products(constant, x));
  for (Index j = 0; j < x.cols(); ++j) x.col(j) -= parts(0, j) * constant;
  return parts.transpose();
}

Vector System::measure(const ConstBlock& residuals) const {
  Vector norms = across::column_norms(ranks, residuals);
  if (across::max_of(ranks, roots) <= scaled_rows_allowance * across::min_of(ranks, roots)) {
    return norms;
  }
  const Eigen::ArrayXd entries = std::abs(diagonal) * roots.array().square() + ridge;
  const Vector scales = (entries > 0).select(entries.rsqrt(), 1);
  const Eigen::ArrayXd scaled =
      across::column_norms(ranks, Matrix(scales.asDiagonal() * residuals));
  const Eigen::ArrayXd allowed =
      scaled_rows_allowance * across::column_norms(ranks, Matrix(scales.asDiagonal() * b));
  return (allowed > 0).select(norms.array().max(scaled / allowed), norms);
}

Matrix System::block(const View& targets, const Vector& target_roots, const View& sources,
                     const Vector& source_roots) const {
  const double negligible = 1e-30 * std::abs(diagonal);
  constexpr double smallest = 1e-100;
  Matrix entries = kernel_block(targets, sources, kernel);
  const double* row_roots = target_roots.data();
  for (Index j = 0; j < entries.cols(); ++j) {
    double* column = entries.col(j).data();
    const double root = source_roots[j];
    for (Index i = 0, rows = entries.rows(); i < rows; ++i) {
      const double entry = column[i] * row_roots[i] * root;
      column[i] = std::abs(column[i]) < negligible || std::abs(entry) < smallest ? 0 : entry;
    }
  }
  return entries;
}

Solution::Solution(const System& system)
    : u(Matrix::Zero(system.size(), system.b.cols())),
      offsets(Vector::Zero(u.cols())),
      residuals(across::column_norms(system.ranks, system.b)),
      unexplained(residuals) {}

void Solution::keep_better(const Solution& trial) {
  for (Index j = 0; j < u.cols(); ++j) {
    if (!(trial.residuals[j] < residuals[j])) continue;
    u.col(j) = trial.u.col(j);
    offsets[j] = trial.offsets[j];
    residuals[j] = trial.residuals[j];
    unexplained[j] = trial.unexplained[j];
  }
}

bool Solution::keeps(double tol) const {
  return (residuals.array() <= rounding_limit(tol) &&
          residuals.cwiseMin(unexplained).array() <= tol)
      .all();
}

}  // namespace fiedler::ridge
