#include "fiedler/regress.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/check.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "graph/default_sigma.hpp"
#include "learn/ridge/model.hpp"
#include "learn/ridge/sum_accuracy.hpp"
#include "learn/ridge/system.hpp"
#include "summation/regions.hpp"
#include "summation/terms.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 5> solver_names{"auto", "dense", "low-rank", "sparse",
                                                       "plain"};

// The automatic choice is dense only up to this size, where it takes as much memory as the largest
// preconditioner.
constexpr Index largest_dense = 12'000;

// Even an easy iterative fit costs about this many products, with its plan and its preconditioner.
constexpr double products_in_a_fit = 40;

void check_input(const View& points, const View& values, const RegressOptions& options) {
  check_points(points, "points", options.ranks);
  check_windows(options.windows, points.cols());
  if (values.rows() != points.rows() || values.cols() < 1) {
    refuse(
        "values has {} rows and {} columns; it must have {} rows, one for each point, and at "
        "least 1 column",
        values.rows(), values.cols(), points.rows());
  }
  check_points(values, "values", options.ranks);
  check_tolerance(options.tol);
  check_not_negative(options.ridge, "ridge");
  check_range(options.max_iterations, 1, 1'000'000'000, "max_iterations");
  if (options.solver == RidgeSolver::sparse &&
      (options.radial || options.kernel == Kernel::multiquadric)) {
    refuse("the solver 'sparse' needs a kernel that is known to be positive definite; use 'auto'");
  }
  if (options.solver == RidgeSolver::dense) {
    check_one_rank(options.ranks, "the solver 'dense'", "use 'auto'");
  }
  if (options.solver == RidgeSolver::dense && options.method != SumMethod::automatic &&
      options.method != SumMethod::direct) {
    refuse("the solver 'dense' takes no fast sums; the method must be 'auto' or 'direct', not '{}'",
           name(options.method));
  }
}

// The points that have a say in the fit.
Indices weighted_rows(const Vector& weights, Index n, const RowSpace& space) {
  const Index first = space.offset(n);
  if (weights.size() != n) {
    refuse("weights has {} entries; it must have {}, one for each point", weights.size(), n);
  }
  Indices rows;
  for (Index i = 0; i < n; ++i) {
    if (!(weights[i] >= 0) || std::isinf(weights[i])) {
      refuse("weights: row {} (counted from 0) is {}; every weight must be finite and at least 0",
             first + i, weights[i]);
    }
    if (weights[i] > 0) rows.push_back(static_cast<std::int32_t>(i));
  }
  if (space.all(rows.empty())) refuse("all weights are zero; at least one must be positive");
  return rows;
}

// All of the system but its right-hand sides.
ridge::System make_system(const Matrix& points, const Vector& weights, const Regression& model,
                          const RegressOptions& options) {
  KernelSumOptions kernel = ridge::kernel_of(model);
  kernel.method = options.method;
  const double diagonal = ridge::kernel_diagonal(points.cols(), kernel);
  const double heaviest = RowSpace(options.ranks).max_of(weights);
  const double ridge = options.ridge / heaviest;
  if (std::isinf(ridge)) {
    refuse("ridge is {} and the largest weight is {}; their ratio must be finite", options.ridge,
           heaviest);
  }
  const double unit = std::max(diagonal == 0 ? 1 : std::abs(diagonal), ridge);
  const Vector roots = (weights / heaviest).cwiseSqrt();
  return {{.points = points,
           .kernel = kernel,
           .roots = roots / std::sqrt(unit),
           .diagonal = diagonal,
           .shift = ridge / unit,
           .space = options.ranks,
           .total = RowSpace(options.ranks).sum(points.rows())},
          options.intercept,
          options.intercept ? Vector(roots / RowSpace(options.ranks).norm(roots)) : Vector(),
          {}};
}

// Sets the right-hand sides, with each output's mean, if it is fitted, and its scale in the model.
void set_values(Matrix values, ridge::System& system, Regression& model) {
  const Vector unit_roots = system.roots / system.space.norm(system.roots);
  model.intercept = Vector::Zero(values.cols());
  model.scales.resize(values.cols());
  for (Index j = 0; j < values.cols(); ++j) {
    auto column = values.col(j);
    if (system.intercept) {
      // From the first value, so that equal values leave exact zeros.
      const double first = system.space.first_row(column)[0];
      column.array() -= first;
      const double mean = system.dot(column, unit_roots.cwiseAbs2());
      column.array() -= mean;
      model.intercept[j] = first + mean;
    }
    column.array() *= unit_roots.array();
    model.scales[j] = system.space.norm(column);
    if (model.scales[j] > 0) column /= model.scales[j];
  }
  system.project(values);
  system.b = std::move(values);
}

ridge::Solution solve_system(const ridge::System& system, const RegressOptions& options) {
  if (options.solver == RidgeSolver::dense) return ridge::solve_dense(system, options.tol);
  if (options.solver != RidgeSolver::automatic || options.method != SumMethod::automatic ||
      system.size() > largest_dense || system.space.several()) {
    return ridge::solve_iteratively(system, options, std::numeric_limits<double>::infinity());
  }
  const double dense = ridge::dense_cost(system);
  const double iterative = products_in_a_fit * static_cast<double>(system.size()) *
                           (1 + static_cast<double>(system.b.cols())) / 2 *
                           ridge::point_cost(system.size(), system.points.cols(), system.kernel);
  if (iterative < dense) {
    ridge::Solution solution = ridge::solve_iteratively(system, options, dense);
    if (solution.keeps(options.tol) || solution.iterations >= options.max_iterations)
      return solution;
  }
  return ridge::solve_dense(system, options.tol);
}

void record_outcome(const ridge::Solution& solution, const RegressOptions& options,
                    Regression& model) {
  model.solver = solution.solver;
  model.rank = solution.rank;
  model.iterations = solution.iterations;
  model.residual = solution.residuals.maxCoeff();
  model.converged = solution.keeps(options.tol);
  if (model.converged) return;
  model.warnings.push_back(fmt::format(
      "the regression misses tol = {}: its relative residual is {:.2g}{}", options.tol,
      model.residual,
      solution.iterations >= options.max_iterations
          ? fmt::format(" after max_iterations = {}; raise that or the ridge", solution.iterations)
          : "; the system is nearly singular, so raise the ridge"));
}

Regression fit(const View& points, const View& values, const RegressOptions& options) {
  check_input(points, values, options);
  const Index n = points.rows();
  const Vector weights = options.weights.size() == 0 ? Vector::Ones(n) : options.weights;
  const Indices rows = weighted_rows(weights, n, options.ranks);

  Regression model;
  model.points = points;
  model.ranks = options.ranks;
  Matrix subset = std::ssize(rows) < n ? pick_rows(model.points, rows) : Matrix();
  const Matrix& weighted = std::ssize(rows) < n ? subset : model.points;
  const Placement placement = place_points(options.ranks, weighted, options.windows);
  if (placement.moves()) subset = placement.to_held(weighted);
  const Matrix& fitted = placement.moves() ? subset : weighted;
  model.kernel = options.kernel;
  model.radial = options.radial;
  model.sigma =
      options.sigma ? *options.sigma : default_sigma(fitted, options.windows, options.ranks);
  model.ridge = options.ridge;
  model.tol = options.tol;
  model.windows = options.windows;
  model.vector_valued = values.cols() > 1;

  ridge::System system =
      make_system(fitted, placement.to_held(pick_rows(weights, rows)), model, options);
  set_values(placement.to_held(pick_rows(Contiguous(values).block(), rows)), system, model);
  const ridge::Solution solution = solve_system(system, options);

  model.intercept += model.scales.cwiseProduct(solution.offsets);
  model.coefficients = Matrix::Zero(n, values.cols());
  const double length = system.space.norm(system.roots);
  model.coefficients(rows, Eigen::all) = placement.to_given((length * system.roots).asDiagonal() *
                                                            solution.u * model.scales.asDiagonal());
  if (!model.coefficients.allFinite() || !model.scales.allFinite()) {
    refuse("the coefficients overflow; scale the values down, or raise the ridge");
  }
  record_outcome(solution, options, model);
  return model;
}

}  // namespace

std::string_view name(RidgeSolver solver) {
  return solver_names.at(static_cast<std::size_t>(solver));
}

RidgeSolver parse_ridge_solver(std::string_view text) {
  return parse_name<RidgeSolver>(text, solver_names, "solver");
}

Regression regress(const View& points, const View& values, const RegressOptions& options) {
  return made_together(options.ranks, [&] { return fit(points, values, options); });
}

}  // namespace fiedler
