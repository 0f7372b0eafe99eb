// Prediction at new points. The sums cancel, and vanish far from the data, so their accuracy is set
// by the scale of the values. A KernelSum would keep each result relative to itself, at the cost of
// several plans or of all pairs.
#include <algorithm>
#include <cmath>
#include <limits>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "learn/ridge/model.hpp"
#include "learn/ridge/sum_accuracy.hpp"
#include "summation/regions.hpp"

namespace fiedler {
namespace {

// A plan and its checks cost about this many products.
constexpr double products_in_a_plan = 12;

// Measured errors are estimates, so they must reach this share of what is allowed.
constexpr double accepted_share = 0.5;

Matrix all_pairs(const Regression& model, const View& targets) {
  KernelSumOptions options = ridge::kernel_of(model);
  options.method = SumMethod::direct;
  const auto own_sums = [&](const View& at) -> Matrix {
    if (model.points.rows() == 0) return Matrix::Zero(at.rows(), model.coefficients.cols());
    return KernelSum(model.points, at, options).apply(model.coefficients);
  };
  const RowSpace& space = model.ranks;
  if (!space.several()) return own_sums(targets);

  // All ranks sum for a few of each one's targets at a time.
  const Index batch = std::max(16'384 / space.count(), 16);
  Matrix sums(targets.rows(), model.coefficients.cols());
  for (Index first = 0; space.any(first < targets.rows());) {
    const Index count = std::min(batch, targets.rows() - first);
    const Matrix all = space.sums(own_sums(space.stack(targets.middleRows(first, count))));
    sums.middleRows(first, count) = all.middleRows(space.offset(count), count);
    first += count;
  }
  return sums;
}

bool is_fast_cheaper(const Regression& model, Index targets) {
  const KernelSumOptions kernel = ridge::kernel_of(model);
  const Index n = RowSpace(model.ranks).sum(model.points.rows());
  const Index dimensions = model.points.cols();
  return products_in_a_plan * ridge::point_cost(n + targets, dimensions, kernel) *
             static_cast<double>(n + targets) <
         ridge::pairs_cost(static_cast<double>(n * targets), n + targets, dimensions, kernel);
}

// The targets follow the model's points as points whose coefficients are zero.
Matrix fast_sums(const Regression& model, const View& targets) {
  const Index n = model.points.rows();
  const Index outputs = model.coefficients.cols();
  Matrix points(n + targets.rows(), targets.cols());
  points.topRows(n) = model.points;
  points.bottomRows(targets.rows()) = targets;
  Matrix x = Matrix::Zero(points.rows(), outputs);
  x.topRows(n) = model.coefficients;

  const RowSpace& space = model.ranks;
  check_points(points, "the model's points with the new ones", space);
  const Index total = space.sum(points.rows());
  const Placement placement = place_points(space, points, model.windows);
  if (placement.moves()) points = placement.to_held(points);

  // A plan's noise times a coefficient's typical size is the error in one row.
  Vector allowed(outputs);
  double allowed_noise = std::numeric_limits<double>::infinity();
  for (Index j = 0; j < outputs; ++j) {
    const double size = space.norm(x.col(j)) / std::sqrt(total);
    allowed[j] = accepted_share * model.tol * model.scales[j];
    if (size > 0) allowed_noise = std::min(allowed_noise, allowed[j] / size);
  }
  KernelSumOptions options = ridge::kernel_of(model);
  options.tol = std::min(model.tol, ridge::tolerance_for_noise(
                                        allowed_noise, ridge::row_sizes(points, options, space)));

  Matrix sums = allocate(x.rows(), outputs);
  for (;;) {
    const KernelMatrix matrix(points, options, space);
    placement.multiply(x, sums,
                       [&](const ConstBlock& in, const Block& out) { matrix.multiply(in, out); });
    const auto predicted = sums.bottomRows(targets.rows());
    const Vector errors =
        ridge::sampled_errors(targets, model.points, options, model.coefficients, predicted, space);
    double excess = matrix.noise() / allowed_noise;
    for (Index j = 0; j < outputs; ++j) {
      if (errors[j] > 0) excess = std::max(excess, errors[j] / allowed[j]);
    }
    if (!(excess > 1)) return predicted;
    if (options.tol <= smallest_tolerance) {
      // Beyond this a plan has failed, as for a user's kernel that is not smooth.
      constexpr double rounding_share = 1e-12;
      return matrix.plan().error <= rounding_share ? Matrix(predicted) : all_pairs(model, targets);
    }
    options.tol = ridge::tightened(options.tol, 1 / excess);
  }
}

Matrix checked_predictions(const Regression& model, const View& targets) {
  ridge::check_model(model);
  check_points(targets, "points", model.ranks);
  if (targets.cols() != model.points.cols()) {
    refuse("points has {} columns; it must have {}, as in the fit", targets.cols(),
           model.points.cols());
  }
  const Stage stage("predicting");
  Matrix predicted = is_fast_cheaper(model, RowSpace(model.ranks).sum(targets.rows()))
                         ? fast_sums(model, targets)
                         : all_pairs(model, targets);
  predicted.rowwise() += model.intercept.transpose();
  return predicted;
}

}  // namespace

Matrix Regression::predict(const View& targets) const {
  return made_together(ranks, [&] { return checked_predictions(*this, targets); });
}

}  // namespace fiedler
