#include "learn/ridge/system.hpp"

#include <algorithm>
#include <cmath>

#include "core/ranks/row_space.hpp"
#include "core/tall.hpp"
#include "krylov/refinement.hpp"

namespace fiedler::ridge {

double System::dot(const ConstBlock& x, const ConstBlock& y) const {
  return space.sum(x.col(0).dot(y.col(0)));
}

Vector System::project(Block x) const {
  if (!intercept) return Vector::Zero(x.cols());
  const Matrix parts = space.inner_products(constant, x);
  for (Index j = 0; j < x.cols(); ++j) x.col(j) -= parts(0, j) * constant;
  return parts.transpose();
}

Vector System::measure(const ConstBlock& residuals) const {
  Vector norms = space.column_norms(residuals);
  if (space.max_of(roots) <= scaled_rows_allowance * space.min_of(roots)) {
    return norms;
  }
  const Eigen::ArrayXd entries = std::abs(diagonal) * roots.array().square() + shift;
  const Vector scales = (entries > 0).select(entries.rsqrt(), 1);
  const Eigen::ArrayXd scaled = space.column_norms(Matrix(scales.asDiagonal() * residuals));
  const Eigen::ArrayXd allowed =
      scaled_rows_allowance * space.column_norms(Matrix(scales.asDiagonal() * b));
  return (allowed > 0).select(norms.array().max(scaled / allowed), norms);
}

Solution::Solution(const System& system)
    : u(Matrix::Zero(system.size(), system.b.cols())),
      offsets(Vector::Zero(u.cols())),
      residuals(system.space.column_norms(system.b)),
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
