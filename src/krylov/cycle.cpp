#include "krylov/cycle.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "core/interval.hpp"
#include "core/memory.hpp"
#include "core/progress.hpp"
#include "core/tall.hpp"

namespace fiedler {
namespace {

// A recurrence aims at this share of `tol`, so that a slight drift needs no restart.
constexpr double aim = 0.9;

// The share of the true residual that a cycle may leave and still be worth repeating: after the
// recurrence has ended by itself, and after it was cut short.
constexpr double useful_refinement = 0.5;
constexpr double useful_restart = 0.999;

// The columns of B, scaled to norms near 1, and their solutions so far.
class Refinement {
 public:
  // `progress` is the part of the stage that these columns stand for.
  Refinement(const Operator& op, const ConstBlock& b, const KrylovOptions& options,
             Interval progress)
      : op_(op), b_(b), options_(options), progress_(progress), factors_(unit_factors(op, b)) {
    residuals_ = b * factors_.asDiagonal();
    const Vector norms = column_dots(op, residuals_, residuals_).cwiseSqrt();
    references_ = options.norms.size() > 0 ? Vector(options.norms.cwiseProduct(factors_)) : norms;
    solution_.x = allocate(b.rows(), b.cols());
    solution_.x.setZero();
    solution_.residuals = (norms.array() == 0).select(0, norms.cwiseQuotient(references_));
    for (Index column = 0; column < b.cols(); ++column) {
      if (!(solution_.residuals[column] <= options.tol)) open_.push_back(column);
    }
    if (!open_.empty()) first_residual_ = solution_.residuals.maxCoeff();
    if (std::ssize(open_) < b.cols()) residuals_ = residuals_(Eigen::all, open_).eval();
  }

  KrylovSolution run(const std::function<void(Cycle&)>& recurrence) && {
    while (!open_.empty() && !is_spent()) {
      const Vector goals = aim * options_.tol * references_(open_);
      Cycle cycle(op_, std::move(residuals_), goals, options_.max_iterations - solution_.iterations,
                  [this](const Cycle& running) { return report(running); });
      recurrence(cycle);
      take(cycle);
    }
    if (!open_.empty()) note(KrylovStop::exhausted);
    solution_.converged = solution_.stop == KrylovStop::converged;
    solution_.x *= factors_.cwiseInverse().asDiagonal();
    return std::move(solution_);
  }

 private:
  void note(KrylovStop reason) { solution_.stop = std::max(solution_.stop, reason); }

  [[nodiscard]] bool is_spent() const {
    return called_off_ || solution_.iterations >= options_.max_iterations;
  }

  // Returns whether to go on.
  bool report(const Cycle& cycle) {
    double worst = options_.tol;
    for (Index j = 0; j < cycle.active(); ++j) {
      worst = std::max(worst, cycle.norms[j] / references_[open_[cycle.origin(j)]]);
    }
    called_off_ = options_.goes_on && !options_.goes_on(worst);
    const double done =
        std::log(worst / first_residual_) / std::log(options_.tol / first_residual_);
    advance(std::lerp(progress_.low, progress_.high, std::isfinite(done) ? done : 0));
    return !called_off_;
  }

  // Adds the corrections that help, and keeps open the columns that another cycle may improve.
  void take(Cycle& cycle) {
    const bool first = solution_.iterations == 0;
    solution_.iterations += std::max<Index>(cycle.iterations(), 1);
    const auto column_at = [&](Index j) { return open_[cycle.origin(j)]; };
    Matrix& trials = cycle.corrections;
    residuals_ = cycle.residuals.rows() == b_.rows() ? std::move(cycle.residuals)
                                                     : allocate(b_.rows(), trials.cols());
    for (Index j = 0; j < trials.cols(); ++j) trials.col(j) += solution_.x.col(column_at(j));
    op_.multiply(trials, residuals_);
    for (Index j = 0; j < trials.cols(); ++j) {
      residuals_.col(j) = factors_[column_at(j)] * b_.col(column_at(j)) - residuals_.col(j);
    }
    const Vector norms = column_dots(op_, residuals_, residuals_).cwiseSqrt();

    std::vector<Index> still_open;
    for (Index j = 0; j < trials.cols(); ++j) {
      const Index column = column_at(j);
      const double before = solution_.residuals[column];
      const double after = norms[j] / references_[column];
      const bool cut_short = !cycle.has_ended(j);
      // Conjugate gradients lower the error from the start, even while the residual rises.
      if (after < before ||
          (cut_short && (first || cycle.next_is_stronger) && std::isfinite(after))) {
        solution_.x.col(column) = trials.col(j);
        solution_.residuals[column] = after;
      }
      if (after <= options_.tol) continue;
      if (cycle.stop(j) == KrylovStop::indefinite) {
        note(KrylovStop::indefinite);
      } else if (after < before * (cut_short ? useful_restart : useful_refinement) ||
                 (cut_short && cycle.next_is_stronger && std::isfinite(after))) {
        residuals_.col(std::ssize(still_open)) = residuals_.col(j);
        still_open.push_back(column);
      } else {
        note(cut_short && is_spent() ? KrylovStop::exhausted : KrylovStop::stalled);
      }
    }
    open_ = std::move(still_open);
    residuals_.conservativeResize(Eigen::NoChange, std::ssize(open_));
  }

  const Operator& op_;
  const ConstBlock& b_;
  const KrylovOptions& options_;
  Interval progress_;
  Vector factors_;
  Vector references_;  // what the scaled residuals are relative to
  double first_residual_ = 1;
  bool called_off_ = false;
  std::vector<Index> open_;
  Matrix residuals_;  // of the open columns
  KrylovSolution solution_;
};

}  // namespace

Cycle::Cycle(const Operator& op, Matrix start, Vector goals, Index budget,
             std::function<bool(const Cycle&)> on_iteration)
    : residuals(std::move(start)),
      corrections(allocate(residuals.rows(), residuals.cols())),
      norms(column_dots(op, residuals, residuals).cwiseSqrt()),
      op_(op),
      goals_(std::move(goals)),
      budget_(budget),
      on_iteration_(std::move(on_iteration)),
      active_(residuals.cols()),
      origins_(active_),
      stops_(active_, KrylovStop::exhausted) {
  corrections.setZero();
  goals_ = goals_.cwiseMax(std::numeric_limits<double>::epsilon() * norms);
  std::iota(origins_.begin(), origins_.end(), 0);
}

Vector Cycle::dots(const Matrix& x, const Matrix& y) const {
  return column_dots(op_, x.leftCols(active_), y.leftCols(active_));
}

bool Cycle::next(std::initializer_list<Matrix*> blocks) {
  ++iterations_;
  for (Index j = active_ - 1; j >= 0; --j) {
    if (norms[j] <= goals_[j]) end(j, KrylovStop::converged);
    if (!std::isfinite(norms[j]) && !has_ended(j)) end(j, KrylovStop::stalled);
    if (!has_ended(j) || j == --active_) continue;
    for (Matrix* block : blocks) {
      if (block->size() > 0) block->col(j).swap(block->col(active_));
    }
    for (Matrix* block : {&residuals, &corrections}) block->col(j).swap(block->col(active_));
    std::swap(norms[j], norms[active_]);
    std::swap(goals_[j], goals_[active_]);
    std::swap(origins_[j], origins_[active_]);
    std::swap(stops_[j], stops_[active_]);
  }
  return on_iteration_(*this) && active_ > 0 && iterations_ < budget_;
}

KrylovSolution solve_in_cycles(const Operator& op, const ConstBlock& b,
                               const KrylovOptions& options,
                               const std::function<void(Cycle&)>& recurrence, Index together) {
  if (together == 0 || b.cols() <= together) {
    return Refinement(op, b, options, {0, 1}).run(recurrence);
  }
  KrylovSolution all{allocate(b.rows(), b.cols()), Vector(b.cols())};
  const auto part_of = [&](Index j) {
    return static_cast<double>(j) / static_cast<double>(b.cols());
  };
  for (Index first = 0; first < b.cols(); first += together) {
    const Index count = std::min(together, b.cols() - first);
    KrylovOptions own = options;
    if (own.norms.size() > 0) own.norms = options.norms.segment(first, count);
    const ConstBlock columns = b.middleCols(first, count);
    const KrylovSolution found =
        Refinement(op, columns, own, {part_of(first), part_of(first + count)}).run(recurrence);
    all.x.middleCols(first, count) = found.x;
    all.residuals.segment(first, count) = found.residuals;
    all.iterations = std::max(all.iterations, found.iterations);
    all.stop = std::max(all.stop, found.stop);
  }
  all.converged = all.stop == KrylovStop::converged;
  return all;
}

Vector unit_factors(const Operator& op, const ConstBlock& x) {
  constexpr int rescue = 600;  // brings any squares that overflow or underflow back into range
  constexpr int most = 1000;
  const Vector squares = column_dots(op, x, x);
  Vector factors = Vector::Ones(x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    double square = squares[j];
    const int exponent = square < 1e-280 ? rescue : square > 1e280 ? -rescue : 0;
    if (exponent != 0) {
      const Vector scaled = std::ldexp(1.0, exponent) * x.col(j);
      square = column_dots(op, scaled, scaled)[0];
    }
    if (square > 0 && std::isfinite(square)) {
      factors[j] = std::ldexp(1.0, std::clamp(exponent - std::ilogb(square) / 2, -most, most));
    }
  }
  return factors;
}

Vector column_dots(const Operator& op, const ConstBlock& x, const ConstBlock& y) {
  Matrix dots(x.cols(), 1);
  for (Index j = 0; j < x.cols(); ++j) dots(j, 0) = inner_products(x.col(j), y.col(j))(0, 0);
  op.complete_inner_products(dots);
  return dots;
}

}  // namespace fiedler
