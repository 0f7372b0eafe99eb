#include "spectrum/slot_system.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/random.hpp"
#include "core/ranks/row_space.hpp"
#include "precond/diagonal.hpp"
#include "spectrum/preconditioner_choice.hpp"

namespace fiedler {
namespace {

// The iterations of a preconditioner before their rate is believed.
constexpr Index telling_iterations = 8;

// A preconditioner that passes this many iterations of a trial is kept.
constexpr Index trial_iterations = 24;

// Iterations that stall with a larger residual blame their preconditioner, and not rounding.
constexpr double broken_residual = 1e-3;

// The system on panels, in which conjugate gradients then stay.
class OnPanels final : public PanelOperator {
 public:
  explicit OnPanels(const SlotMatrix& system) : system_(system) {}
  [[nodiscard]] Index size() const override { return system_.size(); }
  [[nodiscard]] Ranks ranks() const override { return system_.ranks(); }
  void multiply(ConstBlock x, Block y) const override { system_.multiply(x, y); }
  void update(const Panel& x, const Update& terms, Panel& y) const override {
    if (terms.is_plain()) return system_.multiply(x, y);
    fiedler::update(system_, x, terms, y);
  }

 private:
  const SlotMatrix& system_;
};

// P B P + N, with P = I - N: the operator B, but with the eigenvalue 1 on the null space. The
// system commutes with N, which spares it the first projection.
class Deflated final : public Operator {
 public:
  explicit Deflated(const SlotMatrix& system) : system_(system) {}
  [[nodiscard]] Index size() const override { return system_.size(); }
  [[nodiscard]] Ranks ranks() const override { return system_.ranks(); }
  void multiply(ConstBlock x, Block y) const override {
    const NullSpace& null_space = system_.null_space();
    system_.multiply(x, y);
    null_space.add(null_space.coefficients(x) - null_space.coefficients(y), y);
  }

 private:
  const SlotMatrix& system_;
};

// P R^-1 M R P + null_value N for a preconditioner M, which may be null for the identity. The
// roots R make the random-walk form symmetric, and may be empty.
class DeflatedInverse final : public Operator {
 public:
  DeflatedInverse(const SlotMatrix& system, const Operator* inverse, const Vector& roots,
                  double null_value)
      : system_(system), inverse_(inverse), roots_(roots), null_value_(null_value) {}
  [[nodiscard]] Index size() const override { return system_.size(); }
  void multiply(ConstBlock x, Block y) const override {
    const NullSpace& null_space = system_.null_space();
    const Matrix null_part = null_space.coefficients(x);
    const auto scratch = scratch_.borrow(x.size());
    auto rest = Matrix::Map(scratch.data(), x.rows(), x.cols());
    rest = x;
    null_space.add(-null_part, rest);
    if (roots_.size() > 0) rest.array().colwise() *= roots_.array();
    if (inverse_ != nullptr) {
      inverse_->multiply(rest, y);
    } else {
      y = rest;
    }
    if (roots_.size() > 0) y.array().colwise() /= roots_.array();
    null_space.add(null_value_ * null_part - null_space.coefficients(y), y);
  }

 private:
  const SlotMatrix& system_;
  const Operator* inverse_;
  const Vector& roots_;
  double null_value_;
  ScratchPool scratch_;
};

// The least residual after each iteration of a run.
class ResidualHistory {
 public:
  void add(double residual) {
    least_.push_back(least_.empty() || residual < least_.back() ? residual : least_.back());
  }

  [[nodiscard]] Index iterations() const { return std::ssize(least_); }
  [[nodiscard]] double least() const { return least_.back(); }

  /// At the rate of the later half of the run.
  [[nodiscard]] double iterations_to(double tol) const {
    const Index span = iterations() / 2;
    const double gained = std::log(least_[iterations() - 1 - span] / least());
    return gained > 0 ? static_cast<double>(span) * std::log(least() / tol) / gained : HUGE_VAL;
  }

 private:
  std::vector<double> least_;
};

}  // namespace

// One solve: runs of the Krylov method, each on the residual that the last one left.
//
// Projections cost as much as a product. Conjugate gradients need none while the residual stays
// far above the rounding errors along the null vectors, so on a sparse graph they start without.
class SlotSystem::Run {
 public:
  Run(const SlotSystem& system, const ConstBlock& b, const Vector& norms, double tol,
      Index iterations)
      : system_(system),
        choice_(*system.choice_),
        rest_(allocate(b.rows(), b.cols())),
        norms_(norms),
        tol_(tol),
        iterations_(iterations),
        projects_(system.method_ != SolveMethod::cg || !system.core().is_sparse()) {
    rest_ = b;
    system.null_space().remove(rest_);
    choice_.start({b.cols(), tol, iterations});
  }

  // No run takes more iterations than `longest`, nor than `with_factor` with the exact inverse.
  KrylovSolution finish(Index longest, Index with_factor) && {
    KrylovSolution solution = iterate(rest_, longest, with_factor);
    while (goes_on(solution, longest)) {
      // What a stiff system has left may only be in the way of an exact inverse.
      if (is_exact() || !solution.x.allFinite() || (broke_ && !(worst(solution) < 1))) {
        solution = iterate(rest_, longest, with_factor);
        continue;
      }
      const Matrix start = std::move(solution.x);
      Matrix left = allocate(rest_.rows(), rest_.cols());
      Deflated(system_).multiply(start, left);
      left = rest_ - left;
      solution = iterate(left, longest, with_factor);
      solution.x += start;
    }
    solution.iterations = spent_;
    return solution;
  }

 private:
  static double worst(const KrylovSolution& solution) {
    return solution.residuals.maxCoeff<Eigen::PropagateNaN>();
  }

  [[nodiscard]] bool is_exact() const { return choice_.is_factor() && !system_.ranks().several(); }

  [[nodiscard]] SolveWork work_left(double residual, Index running) const {
    return {rest_.cols(), tol_ / std::min(residual, 1.0), iterations_ - spent_ - running};
  }

  KrylovSolution iterate(const ConstBlock& side, Index longest, Index with_factor) {
    // The choice may let go of it during the run.
    const std::shared_ptr<const Operator> inverse = choice_.inverse();
    projects_ = projects_ || choice_.is_factor();
    gave_way_ = false;
    ResidualHistory history;
    const Vector none;
    // A diagonal commutes with the roots.
    const DeflatedInverse deflated_inverse(system_, inverse.get(),
                                           choice_.is_diagonal() ? none : system_.roots_, 1);
    // A rank without rows has no preconditioner, but takes part in the projections.
    const bool preconditioned = inverse != nullptr || !choice_.is_diagonal();
    const Index most =
        std::min({iterations_ - spent_, longest, is_exact() ? with_factor : longest});
    KrylovOptions options{tol_, most, preconditioned ? &deflated_inverse : nullptr, norms_};
    // All ranks must take the same layout.
    const DiagonalInverse no_rows{Vector()};
    if (!projects_ && preconditioned) options.preconditioner = inverse ? inverse.get() : &no_rows;
    options.goes_on = [&](double residual) { return watch(history, residual); };
    const auto method = system_.method_ == SolveMethod::cg       ? conjugate_gradients
                        : system_.method_ == SolveMethod::minres ? minres
                                                                 : gmres;
    KrylovSolution found = projects_ ? method(Deflated(system_), side, options)
                                     : method(OnPanels(system_), side, options);
    spent_ += found.iterations;
    last_run_ = found.iterations;
    system_.null_space().remove(found.x);
    return found;
  }

  // Whether a run should take another iteration.
  bool watch(ResidualHistory& history, double residual) {
    constexpr Index longest_plateau = 60;  // without projections
    if (gave_way_) return false;
    history.add(residual);
    if (residual <= tol_) history = {};  // what follows is another recurrence
    if (history.iterations() < telling_iterations) return true;
    const double foreseen = history.iterations_to(tol_);
    gave_way_ = choice_.give_way(work_left(history.least(), history.iterations()),
                                 static_cast<double>(history.iterations()), foreseen);
    return !gave_way_ &&
           (projects_ || foreseen < HUGE_VAL || history.iterations() < longest_plateau);
  }

  // Whether another run may do better, with projections or with another preconditioner.
  bool goes_on(const KrylovSolution& solution, Index longest) {
    broke_ = false;
    if (solution.converged || spent_ >= iterations_) return false;
    if (gave_way_) return true;
    if (last_run_ >= longest) return false;
    broke_ = !(worst(solution) < broken_residual);
    if (choice_.retreat()) return true;
    if (solution.stop == KrylovStop::indefinite && !system_.is_definite()) return false;
    if (!std::exchange(projects_, true)) return broke_ || solution.stop != KrylovStop::stalled;
    return broke_ && choice_.give_way(work_left(1, 0), HUGE_VAL, HUGE_VAL);
  }

  const SlotSystem& system_;
  PreconditionerChoice& choice_;
  Matrix rest_;  // of b, beside the null space
  const Vector& norms_;
  double tol_;
  Index iterations_;
  Index spent_ = 0;
  Index last_run_ = 0;
  bool projects_;
  bool gave_way_ = false;
  bool broke_ = false;
};

SlotSystem::SlotSystem(const GraphCore& core, const SolveOptions& options, SlotTerms terms,
                       double solves)
    : SlotMatrix(core, options, std::move(terms)),
      max_iterations_(options.max_iterations),
      method_(options.method) {
  if (method_ == SolveMethod::automatic) {
    method_ = has_negative_shift() ? SolveMethod::minres : SolveMethod::cg;
    if (kind() == Laplacian::random_walk || core.offers.reversed) method_ = SolveMethod::gmres;
  }
  if (kind() == Laplacian::random_walk && !core.offers.reversed)
    roots_ = degree_roots(core.degrees());
  choice_ = std::make_shared<PreconditionerChoice>(*this, method_, options.preconditioner, solves);
}

std::string_view SlotSystem::preconditioner() const { return choice_->name(); }

KrylovSolution SlotSystem::solve(const ConstBlock& b, const Vector& norms, double tol) const {
  KrylovSolution solution = solve_rest(b, norms, tol, max_iterations_, max_iterations_);
  add_null_part(b, solution.x);
  return solution;
}

void SlotSystem::add_null_part(const ConstBlock& b, Block x) const {
  if (shift() != 0) null_space().add(null_space().coefficients(b) / shift(), x);
}

KrylovSolution SlotSystem::solve_rest(const ConstBlock& b, const Vector& norms, double tol,
                                      Index iterations, Index with_factor) const {
  return Run(*this, b, norms, tol, iterations).finish(iterations, with_factor);
}

void SlotSystem::prepare(double tol) const {
  choice_->start({1, tol, max_iterations_});
  if (!choice_->may_give_way()) return;
  Vector b(size());
  Random(rank_seed(0, ranks().rank())).fill(b);
  const Vector norms = Vector::Constant(1, RowSpace(ranks()).norm(b));
  Run(*this, b, norms, tol, max_iterations_).finish(trial_iterations, 1);
}

void SlotSystem::precondition(const ConstBlock& x, Block y) const {
  const Vector none;
  DeflatedInverse(*this, choice_->inverse().get(), choice_->is_diagonal() ? none : roots_,
                  shift() == 0 ? 0 : 1 / std::abs(shift()))
      .multiply(x, y);
}

Matrix SlotSystem::solve_directly(const ConstBlock& b, Index iterations) const {
  constexpr double least_shift = 1e-8;  // each entry's error is about epsilon over the shift
  if (!core().offers.entries || core().offers.reversed || roots_.size() > 0 ||
      shift() < least_shift)
    return {};
  ExactFactor& factor = *choice_->input().factor();
  choice_->input().release_block();
  if (!factor.prepare(static_cast<double>(iterations) * choice_->step_ns(b.cols()))) return {};
  Matrix x = allocate(b.rows(), b.cols());
  factor.multiply(b, x);
  return x;
}

double SlotSystem::iteration_ns(Index columns) const {
  return choice_->input().iteration_ns(columns);
}

}  // namespace fiedler
