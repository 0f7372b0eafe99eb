#include "learn/ridge/preconditioner.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/blas.hpp"
#include "core/costs.hpp"
#include "core/progress.hpp"
#include "learn/ridge/sum_accuracy.hpp"
#include "precond/kernel/inverses.hpp"
#include "precond/kernel/panel_kernels.hpp"

namespace fiedler::ridge {
namespace {

// A preconditioner stores at most this many bytes, unless that leaves a point too few entries.
constexpr double most_bytes = 1.2e9;
constexpr double least_entries = 128;
constexpr double most_entries = 2048;

constexpr Index smallest_round = 48;

// The first rounds say little on how fast later ones will gain. The low-rank factor is given up
// only once it has cost this share of the alternative.
constexpr double trial_share = 0.03;

constexpr double never = std::numeric_limits<double>::infinity();

// Each round evaluates the kernel for all landmarks again, so rounds grow with the rank.
Index round_size(Index rank) { return std::clamp<Index>(round_up(rank / 2), smallest_round, 384); }

// Predicted nanoseconds for each point. They come from counts alone, so the choice is repeatable.
class Costs {
 public:
  Costs(const System& system, double tol, double product_cost)
      : system_(system),
        digits_(std::log(2 / tol)),
        product_(product_cost),
        entry_(entry_cost(system.points.cols(), system.kernel) + 1),
        entries_(static_cast<Index>(std::clamp(most_bytes / sizeof(float) / system.share(),
                                               least_entries, most_entries))) {}

  [[nodiscard]] bool allows_round(Index rank) const {
    return rank + smallest_round <= entries_ && rank < system_.total;
  }

  [[nodiscard]] Index next_round(Index rank) const {
    return std::clamp((entries_ - rank) / line * line, smallest_round, round_size(rank));
  }

  // Of the next round, and of what it adds to the Gram matrix.
  [[nodiscard]] double round(Index before) const {
    constexpr double pool_multiply_adds = 10;  // in units of rank^2 count
    const auto count = static_cast<double>(next_round(before));
    const double rank = static_cast<double>(before) + count;
    const double pool = pool_multiply_adds * rank / system_.share();
    return rank * (entry_ + count * (2 + pool) * costs::multiply_add);
  }

  // The preconditioned eigenvalues span the ratio 1 + remainder / ridge. They crowd at its lower
  // end, so conjugate gradients take about two thirds of their classical bound.
  [[nodiscard]] double low_rank_solve(Index rank, double remainder) const {
    const double ratio = over_ridge(remainder);
    if (!system_.is_definite() && ratio > 1) return iterating(digits_ * ratio, rank);
    const double gap = std::max(std::sqrt(1 + ratio) - 1, 1e-12);
    return iterating(1 + 0.7 * digits_ / std::log1p(2 / gap), rank);
  }

  // The least cost of further rounds and then the solve, if the remainder falls like rank^-decay.
  [[nodiscard]] double low_rank_growth(Index rank, double remainder, double decay) const {
    double rounds = 0;
    double least = never;
    for (Index next = rank; allows_round(next);) {
      rounds += round(next);
      next += next_round(next);
      const double fall = std::pow(static_cast<double>(rank) / static_cast<double>(next), decay);
      least = std::min(least, rounds + low_rank_solve(next, remainder * fall));
    }
    return least;
  }

  // Measured, to a factor of two: at the usual span the iterations grow like the fourth root of the
  // condition number, and they fall like 1 / span. The Laplacian kernel screens far points best.
  [[nodiscard]] double sparse(Index span, double norm) const {
    const auto dimensions = static_cast<double>(system_.points.cols());
    double iterations = 0.5 * dimensions * dimensions * std::pow(over_ridge(norm), 0.25);
    if (system_.kernel.kernel == Kernel::laplacian)
      iterations = std::min(iterations, 8 * dimensions);
    const auto size = static_cast<double>(span);
    constexpr double small_matrix_penalty = 6;  // against the speed of a large product
    const double factoring = size * size / static_cast<double>(screening_group_size(span)) *
                             (entry_ + size / 6 * small_matrix_penalty * costs::multiply_add);
    return factoring + iterating(3 + iterations * digits_ / 19 * 256 / size, span);
  }

  [[nodiscard]] Index best_span(double norm) const {
    Index best = 128;
    for (const Index span : {192, 256, 384, 512}) {
      if (span <= entries_ && sparse(span, norm) < sparse(best, norm)) best = span;
    }
    return best;
  }

 private:
  [[nodiscard]] double over_ridge(double norm) const {
    constexpr double least_ridge = 1e-14;
    return norm / std::max(system_.shift, least_ridge);
  }

  [[nodiscard]] double iterating(double iterations, Index entries) const {
    return iterations * static_cast<double>(system_.b.cols()) *
           (product_ + costs::kernel_inverse_entry * static_cast<double>(entries));
  }

  const System& system_;
  double digits_;
  double product_;
  double entry_;
  Index entries_;  // that may be stored for each point
};

// A partial Cholesky factor, grown for as long as that promises to be cheapest.
class Growth {
 public:
  Growth(const System& system, const Costs& costs, std::uint64_t seed)
      : system_(system), costs_(costs), cholesky_(system, seed) {
    remainder_ = cholesky_.survey(costs.next_round(0));
  }

  [[nodiscard]] Index rank() const { return cholesky_.rank(); }
  [[nodiscard]] double solve_cost() const { return costs_.low_rank_solve(rank(), remainder_); }

  /// Takes one round, unless it cannot, and then returns false.
  bool step() {
    // Smaller pivots would change the preconditioned matrix by less than this.
    constexpr double least_gain = 1e-3;
    const Index before = rank();
    const double trace = cholesky_.trace();
    if (!costs_.allows_round(before) || !cholesky_.grow(least_gain * system_.shift)) return false;
    spent_ += costs_.round(before);
    remainder_ = cholesky_.survey(costs_.next_round(rank()));
    // The trace is exact, where the norm is a noisy estimate. If the eigenvalues fall like a power,
    // the norm falls by one power more than the trace.
    const double growth = static_cast<double>(rank() + 1) / static_cast<double>(before + 1);
    const double power = std::max(0.0, std::log(trace / cholesky_.trace()) / std::log(growth));
    decay_ = before == 0 ? 3 * power : power + std::min(3 * power, 1.0);
    return true;
  }

  /// Whether to take another round, if some other way to solve has this cost.
  [[nodiscard]] bool pays(double alternative) const {
    if (rank() == 0) return costs_.round(0) < solve_cost() / 2;
    const double growing = costs_.low_rank_growth(rank(), remainder_, decay_);
    if (spent_ < trial_share * std::min(alternative, solve_cost())) return true;
    return growing < std::min(alternative, solve_cost());
  }

  Preconditioner finish() {
    if (rank() == 0) return {};
    return {low_rank_inverse(system_, cholesky_, remainder_), RidgeSolver::low_rank, rank(),
            costs::kernel_inverse_entry * static_cast<double>(rank())};
  }

 private:
  const System& system_;
  const Costs& costs_;
  PartialCholesky cholesky_;
  double remainder_ = 0;
  double decay_ = 0;
  double spent_ = 0;
};

}  // namespace

std::optional<Preconditioner> choose_preconditioner(const System& system,
                                                    const RegressOptions& options, double norm,
                                                    double product_cost, double patience) {
  if (options.solver == RidgeSolver::plain) return Preconditioner();
  const Stage stage("preconditioning");
  const Costs costs(system, options.tol, product_cost);
  const Index span = costs.best_span(norm);
  if (options.solver != RidgeSolver::sparse) {
    const bool automatic = options.solver == RidgeSolver::automatic;
    // Nearness screens far points only in few dimensions.
    const bool screens =
        system.is_definite() && system.points.cols() <= 3 && system.kernel.windows.empty();
    const double sparse = automatic && screens ? costs.sparse(span, norm) : never;
    const double plain = automatic ? costs.low_rank_solve(0, norm) : never;

    Growth growth(system, costs, options.seed);
    if (!automatic) growth.step();
    const double most = patience / static_cast<double>(system.total);
    while (growth.pays(std::min(sparse, most)) && growth.step()) {
    }
    if (std::min({growth.solve_cost(), sparse, plain}) > most) return std::nullopt;
    if (growth.solve_cost() <= std::min(sparse, plain)) return growth.finish();
    if (plain <= sparse) return Preconditioner();
  }
  return Preconditioner{sparse_inverse(system, span, options.seed), RidgeSolver::sparse, 0,
                        costs::kernel_inverse_entry * static_cast<double>(span)};
}

}  // namespace fiedler::ridge
