// Prediction at new points. The sums cancel, and vanish far from the data, so their accuracy is set
// by the scale of the values. A KernelSum would keep each result relative to itself, at the cost of
// several plans or of all pairs.
#include <algorithm>
#include <cmath>
#include <limits>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/tall.hpp"
#include "learn/ridge/model.hpp"
#include "learn/ridge/sum_accuracy.hpp"

namespace fiedler {
namespace {

// A plan and its checks cost about this many products.
constexpr double products_in_a_plan = 12;

// Measured errors are estimates, so they must reach this share of what is allowed.
constexpr double accepted_share = 0.5;

Matrix all_pairs(const Regression& model, const View& targets) {
  KernelSumOptions options = ridge::kernel_of(model);
  options.method = SumMethod::direct;
  return KernelSum(model.points, targets, options).apply(model.coefficients);
}

bool is_fast_cheaper(const Regression& model, Index targets) {
  const KernelSumOptions kernel = ridge::kernel_of(model);
  const Index n = model.points.rows();
  const Index dimensions = model.points.cols();
  return products_in_a_plan * ridge::point_cost(n + targets, dimensions, kernel) *
             static_cast<double>(n + targets) <
         ridge::entry_cost(dimensions, kernel) * static_cast<double>(n * targets);
}

// The targets follow the model's points as points whose coefficients are zero.
Matrix fast_sums(const Regression& model, const View& targets) {
  const Index n = model.points.rows();
  const Index outputs = model.coefficients.cols();
  Matrix points(n + targets.rows(), targets.cols());
  points << model.points, targets;
  Matrix x = Matrix::Zero(points.rows(), outputs);
  x.topRows(n) = model.coefficients;

  // A plan's noise times a coefficient's typical size is the error in one row.
  Vector allowed(outputs);
  double allowed_noise = std::numeric_limits<double>::infinity();
  for (Index j = 0; j < outputs; ++j) {
    const double size = vector_norm(x.col(j)) / std::sqrt(points.rows());
    allowed[j] = accepted_share * model.tol * model.scales[j];
    if (size > 0) allowed_noise = std::min(allowed_noise, allowed[j] / size);
  }
  KernelSumOptions options = ridge::kernel_of(model);
  options.tol = std::min(
      model.tol, ridge::tolerance_for_noise(allowed_noise, ridge::row_sizes(points, options)));

  Matrix sums = allocate(points.rows(), outputs);
  for (;;) {
    const KernelMatrix matrix(points, options);
    matrix.multiply(x, sums);
    const auto predicted = sums.bottomRows(targets.rows());
    const Vector errors =
        ridge::sampled_errors(targets, model.points, options, model.coefficients, predicted);
    double excess = matrix.noise() / allowed_noise;
    for (Index j = 0; j < outputs; ++j) {
      if (errors[j] > 0) excess = std::max(excess, errors[j] / allowed[j]);
    }
    if (!(excess > 1)) return predicted;
    if (options.tol <= smallest_tolerance) {
      // Beyond this a plan has failed, as for a user's kernel that is not smooth.
      constexpr double rounding_level = 1e-12;
      return matrix.plan().error <= rounding_level ? Matrix(predicted) : all_pairs(model, targets);
    }
    options.tol = ridge::tightened(options.tol, 1 / excess);
  }
}

}  // namespace

Matrix Regression::predict(const View& targets) const {
  ridge::check_model(*this);
  check_points(targets, "points");
  if (targets.cols() != points.cols()) {
    refuse("points has {} columns; it must have {}, as in the fit", targets.cols(), points.cols());
  }
  const Stage stage("predicting");
  Matrix predicted = is_fast_cheaper(*this, targets.rows()) ? fast_sums(*this, targets)
                                                            : all_pairs(*this, targets);
  predicted.rowwise() += intercept.transpose();
  return predicted;
}

}  // namespace fiedler
