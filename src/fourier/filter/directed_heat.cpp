// Steps of Norsett's restricted rational approximation. With Q = (I + step L)^-1, V = I - Q and the
// Laguerre polynomials l_j,
//
//   exp(-a step L) y = the sum of l_j(a) Q V^j y over j < p, and a remainder.
//
// As a function of a, the sum misses y at 0 by V^p y, and the heat equation by l_p'(a) V^p y. Heat
// never raises the largest entry. So the remainder is at most |V^p y| (1 + the variation of l_p on
// [0, a]) in that norm, and the errors of the steps add up. Steps grow as the fast modes die out.
#include "fourier/filter/directed_heat.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "core/progress.hpp"
#include "core/sparse_tools.hpp"
#include "fourier/filter/resolvent.hpp"

namespace fiedler::filtering {
namespace {

// The a above. A larger one needs fewer solves, and amplifies rounding by exp(a / 2).
constexpr double stride = 4;
constexpr int most_terms = 96;

constexpr double unit_rounding = std::numeric_limits<double>::epsilon();

// l_j at each point, in column j.
Eigen::ArrayXXd laguerre(const Eigen::ArrayXd& points) {
  Eigen::ArrayXXd values(points.size(), most_terms + 1);
  values.col(0) = 1;
  values.col(1) = 1 - points;
  for (int j = 1; j < most_terms; ++j) {
    values.col(j + 1) = ((2 * j + 1 - points) * values.col(j) - j * values.col(j - 1)) / (j + 1);
  }
  return values;
}

// 1 + the variation of l_p on [0, stride], with a margin for the grid.
double remainder_factor(int terms) {
  constexpr Index grid = 256;
  static const Eigen::ArrayXd factors = [] {
    const Eigen::ArrayXXd values =
        laguerre(stride * Eigen::ArrayXd::LinSpaced(grid + 1, 0, 1).square());
    return Eigen::ArrayXd(
        1 + 1.02 * (values.topRows(grid) - values.bottomRows(grid)).abs().colwise().sum());
  }();
  return factors[terms];
}

struct HeatStep {
  Matrix y;
  int terms = 0;
  double error = 0;
  bool kept = false;  // whether the remainder came down to `allowed` or to the noise
};

HeatStep heat_step(const Resolvent& resolvent, Matrix rest, double length, double allowed,
                   double noise) {
  // The most by which the error of a solve changes the sum and its remainder.
  constexpr double amplification = 200;
  const Eigen::ArrayXXd weights = laguerre(Eigen::ArrayXd::Constant(1, length));
  HeatStep step{Matrix::Zero(rest.rows(), rest.cols())};
  double solve_errors = 0;
  Matrix solved;
  while (!step.kept && step.terms < most_terms) {
    solved = rest;
    solve_errors += resolvent.apply(solved, allowed / (amplification * most_terms));
    step.y += weights(0, step.terms++) * solved;
    rest -= solved;
    const double left = rest.cwiseAbs().maxCoeff();
    const double factor = remainder_factor(step.terms);
    step.error = factor * (left + unit_rounding) + amplification * solve_errors;
    step.kept = factor * left <= allowed || left <= noise + solve_errors;
  }
  return step;
}

Indices least_fill_order(const SparseMatrix& weights) {
  const Vector ones = Vector::Ones(weights.rows());
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Eigen::AMDOrdering<int>()(Eigen::SparseMatrix<double>(scaled(weights, ones, ones, ones)), order);
  return {order.indices().begin(), order.indices().end()};
}

}  // namespace

std::optional<double> heat_time(const Response& response, double top) {
  // Every scale of the real axis and of the disc's border, and the border's far side.
  constexpr Index scales = 1000;
  constexpr Index far_side = 64;
  Eigen::VectorXcd places(2 * scales + far_side);
  for (Index k = 0; k < scales + far_side; ++k) {
    const double share = k < scales ? std::exp2(-k) : static_cast<double>(k - scales) / far_side;
    const double angle = share * std::numbers::pi / 2;
    if (k < scales) places[k] = share * top;
    places[scales + k] = std::polar(top * std::sin(angle), std::numbers::pi / 2 - angle);
  }
  const Eigen::VectorXcd gains = response.complex(places);
  if (gains.size() != places.size()) return {};
  Index k = 0;
  while (k < scales && gains[k].real() < 0.1) ++k;
  if (k == 0 || k == scales) return {};
  const double time = -std::log(gains[k].real()) / places[k].real();
  const Eigen::ArrayXcd heat = (-time * places).array().exp();
  const Eigen::ArrayXd allowed = 1e-14 * (1 + heat.abs() * places.array().abs() * time);
  if (time > 0 && ((gains.array() - heat).abs() <= allowed).all()) return time;
  return {};
}

Diffused diffuse(const SparseMatrix& weights, const ConstBlock& x, double time, HeatGoal goal) {
  const auto n = static_cast<double>(x.rows());
  const Indices order = least_fill_order(weights);
  const SparseMatrix ordered = principal_submatrix(weights, order);
  // About what GMRES takes for the solves of one step size.
  const double work = 2e8 + 2e4 * n + 1e3 * static_cast<double>(weights.nonZeros());
  Resolvent resolvent(ordered, goal.patience * work);

  const Eigen::RowVectorXd scales =
      x.cwiseAbs().colwise().maxCoeff().cwiseMax(std::numeric_limits<double>::min());
  Diffused result{pick_rows(x, order)};
  Matrix& y = result.y;
  y.array().rowwise() /= scales.array();
  const double noise = (8 + std::sqrt(n)) * unit_rounding;

  double step = 0;
  double next = 0.25 / (weights * Vector::Ones(x.rows())).maxCoeff();
  for (double left = time, count = 0; left > 0;) {
    // The shares of all steps add up to less than the goal, however many there are.
    const double allowed = goal.error * 20 / std::pow(count + 25, 2);
    // Heat keeps each column between its least and its largest entry.
    const double spread = (y.colwise().maxCoeff() - y.colwise().minCoeff()).maxCoeff();
    if (spread <= std::max(allowed, noise) || result.solves >= goal.most_solves ||
        result.error > 1) {
      result.error += spread;
      result.rounding += noise;
      break;
    }
    if (next != step) resolvent.set_step(step = next = std::min(next, left / stride));
    const bool last = left <= stride * step;
    HeatStep taken = heat_step(resolvent, y, last ? left / step : stride, allowed, noise);
    result.solves += taken.terms;
    if (!taken.kept) {
      next = step / 2;
      continue;
    }
    if (taken.error < 1) y = std::move(taken.y);
    result.error += taken.error;
    result.rounding += remainder_factor(taken.terms) * (noise + unit_rounding);
    left = last ? 0 : left - stride * step;
    ++count;
    if (taken.terms <= most_terms / 6 && left > stride * step) {
      next = (taken.terms <= 3 ? 64 : 4) * step;
    }
    advance(1 - left / time);
  }
  y = pick_rows(y, inverse(order)) * scales.asDiagonal();
  result.error = std::min(result.error, 2.0);
  result.rounding = std::min(result.rounding, 1e-11);
  return result;
}

}  // namespace fiedler::filtering
