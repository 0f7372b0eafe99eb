#include "learn/ridge/system.hpp"

#include <algorithm>
#include <cmath>

#include "core/ranks/across.hpp"
#include "core/tall.hpp"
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

Matrix System::block(const View& targets, const Vector& target_roots, const View& sources,
                     const Vector& source_roots) const {
  constexpr double negligible = 1e-30;
  Matrix entries = kernel_block(targets, sources, kernel);
  const double* row_roots = target_roots.data();
  for (Index j = 0; j < entries.cols(); ++j) {
    double* column = entries.col(j).data();
    const double root = source_roots[j];
    for (Index i = 0, rows = entries.rows(); i < rows; ++i) {
      const double entry = column[i] * row_roots[i] * root;
      column[i] = std::abs(entry) < negligible ? 0 : entry;
    }
  }
  return entries;
}

Solution::Solution(const System& system)
    : u(Matrix::Zero(system.size(), system.b.cols())),
      offsets(Vector::Zero(u.cols())),
      residuals(across::column_norms(system.ranks, system.b)),
      rounding(Vector::Zero(u.cols())) {}

void Solution::keep_better(const Solution& trial) {
  for (Index j = 0; j < u.cols(); ++j) {
    if (!(trial.residuals[j] < residuals[j])) continue;
    u.col(j) = trial.u.col(j);
    offsets[j] = trial.offsets[j];
    residuals[j] = trial.residuals[j];
    rounding[j] = trial.rounding[j];
  }
}

bool Solution::keeps(double tol) const {
  // A singular system has a huge solution, beside which any residual is at rounding level.
  constexpr double largest_rounding = 1e-5;
  return (residuals.array() <= rounding.array().min(largest_rounding).max(tol)).all();
}

}  // namespace fiedler::ridge
