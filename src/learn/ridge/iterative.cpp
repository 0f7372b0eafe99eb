// The regression's system by preconditioned iterations on fast sums.
//
// Fast sums apply K + E, so the true residual differs from the one that the iteration sees by
// S E a. With a small ridge a is large, and that term can exceed `tol`. Each solution is therefore
// judged by sums that are tight enough for its own a, and refined until it passes.
#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "core/costs.hpp"
#include "core/progress.hpp"
#include "core/ranks/row_space.hpp"
#include "krylov/linear.hpp"
#include "krylov/refinement.hpp"
#include "learn/ridge/preconditioner.hpp"
#include "learn/ridge/sum_accuracy.hpp"
#include "learn/ridge/system.hpp"

namespace fiedler::ridge {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

// The shares of `tol` for the iteration and for the error of the sums.
constexpr double iteration_share = 0.5;
constexpr double error_share = 0.25;

constexpr int most_passes = 12;

// Sums with the tolerance that they were planned for.
struct Sums {
  Sums(const System& system, double tolerance)
      : matrix(system.points, with_tolerance(system.kernel, tolerance), system.space),
        tol(tolerance) {}

  [[nodiscard]] bool is_tightest() const {
    return tol <= smallest_tolerance || matrix.plan().method == SumMethod::direct;
  }

  static KernelSumOptions with_tolerance(KernelSumOptions options, double tolerance) {
    options.tol = tolerance;
    return options;
  }

  KernelMatrix matrix;
  double tol;
};

// A on the vectors that are orthogonal to `constant`, and the identity on `constant` itself.
// Its ridge may be larger than the system's.
class SystemOperator final : public Operator {
 public:
  SystemOperator(const System& system, const KernelMatrix& kernel, double ridge)
      : system_(system), kernel_(kernel), ridge_(ridge) {}

  [[nodiscard]] Index size() const override { return system_.size(); }
  [[nodiscard]] Ranks ranks() const override { return system_.space; }

  void multiply(ConstBlock x, Block y) const override {
    const auto scratch = scratch_.borrow(x.size());
    auto scaled = Matrix::Map(scratch.data(), x.rows(), x.cols());
    scaled = x;
    const Vector parts = system_.project(scaled);
    scaled.array().colwise() *= system_.roots.array();
    kernel_.multiply(scaled, y);
    y = system_.roots.asDiagonal() * y + ridge_ * x;
    if (!system_.intercept) return;
    system_.project(y);
    for (Index j = 0; j < y.cols(); ++j) y.col(j) += parts[j] * system_.constant;
  }

 private:
  const System& system_;
  const KernelMatrix& kernel_;
  double ridge_;
  ScratchPool scratch_;
};

// The same for a preconditioner M^-1: with z = M^-1 constant, M^-1 - z z' / (constant' z) is the
// inverse of M on the vectors that are orthogonal to `constant`.
class ConstrainedInverse final : public Operator {
 public:
  ConstrainedInverse(const System& system, const Operator& inverse)
      : system_(system), inverse_(inverse), solved_(inverse.apply(system.constant)) {
    weight_ = system.dot(system.constant, solved_);
  }

  [[nodiscard]] Index size() const override { return system_.size(); }

  void multiply(ConstBlock x, Block y) const override {
    inverse_.multiply(x, y);
    for (auto column : y.colwise())
      column -= system_.dot(system_.constant, column) / weight_ * solved_;
    system_.project(y);
    for (Index j = 0; j < y.cols(); ++j) {
      y.col(j) += weight_ * system_.dot(system_.constant, x.col(j)) * system_.constant;
    }
  }

 private:
  const System& system_;
  const Operator& inverse_;
  Vector solved_;
  double weight_ = 1;
};

class Refinement {
 public:
  Refinement(const System& system, double tol)
      : system_(system),
        tol_(tol),
        sizes_(row_sizes(system.points, system.kernel, system.space)),
        typical_root_(system.space.norm(system.roots) / std::sqrt(system.total)),
        norm_(sizes_.sum * typical_root_ * typical_root_ + system.shift),
        working_(system, first_tolerance()),
        judge_(working_) {}

  [[nodiscard]] double product_cost() const {
    KernelSumOptions kernel = system_.kernel;
    kernel.method = working_.matrix.plan().method;
    return point_cost(system_.total, system_.points.cols(), kernel, sizes_.norm * sizes_.norm) +
           costs::cg_row;
  }

  [[nodiscard]] double norm() const { return norm_; }

  Solution solve(const Operator* preconditioner, Index max_iterations) {
    const auto iterate = system_.is_definite() ? conjugate_gradients : minres;
    // Below this ridge, rounding makes the operator indefinite. Refinement takes the excess out.
    const double ridge = std::max(system_.shift, smallest_tolerance * norm_);
    Solution best(system_);
    Matrix misfit = system_.b;
    for (int pass = 0; pass < most_passes && best.iterations < max_iterations; ++pass) {
      const double before = best.residuals.maxCoeff();
      if (before <= tol_) break;
      // The goals are relative to b, so that an output that is done takes no more iterations.
      // Where heavy points hide the others, the residual has to fall further than its norm shows.
      const Eigen::ArrayXd measured = system_.measure(misfit);
      const Vector norms =
          (measured > 0).select(system_.space.column_norms(misfit).array() / measured, 1);
      const KrylovSolution step =
          iterate(SystemOperator(system_, working_.matrix, ridge), misfit,
                  {.tol = std::max(iteration_share * tol_, attainable() * before),
                   .max_iterations = max_iterations - best.iterations,
                   .preconditioner = preconditioner,
                   .norms = norms});
      best.iterations += step.iterations;

      Solution trial = best;
      if (system_.space.all(step.x.allFinite())) trial.u += step.x;
      system_.project(trial.u);
      const Matrix trial_misfit = judge(trial);
      for (Index j = 0; j < misfit.cols(); ++j) {
        if (trial.residuals[j] < best.residuals[j]) misfit.col(j) = trial_misfit.col(j);
      }
      best.keep_better(trial);

      // More passes cannot remove the error of the tightest sums.
      if ((best.residuals.array() <= (2 * errors_.array()).max(tol_)).all()) break;
      if (best.residuals.maxCoeff() > 0.3 * before && !tighten_working()) break;
    }
    return best;
  }

 private:
  // The sums should suit the coefficients to come. Those are the misfit over the ridge, and a
  // misfit of a tenth of the values is taken as typical. Where that asks for many more digits than
  // `tol`, refinement is cheaper, provided that E stays well below the ridge.
  [[nodiscard]] double first_tolerance() const {
    constexpr double typical_misfit = 0.1;
    constexpr double most_extra_accuracy = 1e-4;
    const double ridge = system_.shift / (typical_root_ * typical_root_);
    const double suited = tolerance_for_noise(error_share * tol_ * ridge / typical_misfit, sizes_);
    const double definite = 0.01 * system_.shift / norm_;
    return std::max(smallest_tolerance, std::min({std::max(suited, most_extra_accuracy * tol_),
                                                  definite, error_share * tol_}));
  }

  // The reduction of the residual that rounding lets one pass reach.
  [[nodiscard]] double attainable() const {
    const double level = epsilon * sizes_.norm * typical_root_ * typical_root_ / system_.shift;
    return level < 1e-6 ? std::max(level, 4 * epsilon) : 1e-6;
  }

  bool tighten_working() {
    if (working_.is_tightest()) return false;
    if (judge_.tol >= working_.tol) judge_ = Sums(system_, tightened(working_.tol, 0.01));
    working_ = judge_;
    return true;
  }

  // What errors of this size in each of the sums add to the residuals.
  [[nodiscard]] Vector in_each_row(const Vector& errors) const {
    return system_.measure(Matrix(system_.roots * errors.transpose()));
  }

  // Fills in all that follows from trial.u, and returns its misfit.
  Matrix judge(Solution& trial) {
    const Stage stage("checking");
    const Matrix coefficients = system_.roots.asDiagonal() * trial.u;
    Matrix misfit = allocate(trial.u.rows(), trial.u.cols());
    const Vector typical = system_.space.column_norms(coefficients) / std::sqrt(system_.total);
    for (;;) {
      judge_.matrix.multiply(coefficients, misfit);
      const Vector sampled = sampled_errors(system_.points, system_.points, system_.kernel,
                                            coefficients, misfit, system_.space);
      const double noise = std::max(judge_.matrix.noise(), epsilon * sizes_.norm);
      errors_ = in_each_row((noise * typical).cwiseMax(sampled));
      const double error = errors_.maxCoeff();
      if (error <= error_share * tol_ || judge_.is_tightest()) break;
      judge_ = Sums(system_, tightened(judge_.tol, error_share * tol_ / error));
    }
    misfit = system_.b - system_.roots.asDiagonal() * misfit - system_.shift * trial.u;
    trial.offsets = system_.project(misfit);
    trial.residuals = trial.unexplained = system_.measure(misfit) + errors_;
    if (trial.residuals.maxCoeff() <= tol_ || trial.residuals.minCoeff() > rounding_limit(tol_)) {
      return misfit;
    }
    // Each row is excused the backward error of a stable solve, and what the tightest sums add.
    Matrix rounding = allocate(misfit.rows(), misfit.cols());
    judge_.matrix.multiply(Matrix(coefficients.cwiseAbs()), rounding);
    rounding =
        4 * epsilon *
        (system_.roots.asDiagonal() * rounding.cwiseAbs() + system_.shift * trial.u.cwiseAbs());
    const Vector of_sums = 2 * smallest_tolerance * sizes_.norm * typical;
    rounding += system_.roots * of_sums.transpose();
    trial.unexplained = system_.measure(Matrix((misfit.cwiseAbs() - rounding).cwiseMax(0))) +
                        (errors_ - in_each_row(of_sums)).cwiseMax(0);
    return misfit;
  }

  const System& system_;
  double tol_;
  RowSizes sizes_;
  double typical_root_;
  double norm_;  // about that of A
  Sums working_;
  Sums judge_;
  Vector errors_;  // that the judge's sums left in the last trial's residuals
};

}  // namespace

Solution solve_iteratively(const System& system, const RegressOptions& options, double patience) {
  Refinement refinement(system, options.tol);
  const auto chosen = choose_preconditioner(system, options, refinement.norm(),
                                            refinement.product_cost(), patience);
  if (!chosen) return Solution(system);
  std::optional<ConstrainedInverse> constrained;
  if (chosen->inverse && system.intercept) constrained.emplace(system, *chosen->inverse);

  const double affordable = patience / ((refinement.product_cost() + chosen->cost) *
                                        static_cast<double>(system.total * system.b.cols()));
  Solution solution = refinement.solve(
      constrained ? &*constrained : chosen->inverse.get(),
      static_cast<Index>(std::min(affordable, static_cast<double>(options.max_iterations))));
  solution.solver = chosen->solver;
  solution.rank = chosen->rank;
  return solution;
}

}  // namespace fiedler::ridge
