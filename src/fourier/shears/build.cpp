// build_shears: grows in stages, polishes between them, and keeps the condition within its bound.
#include <algorithm>
#include <cmath>
#include <functional>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "fourier/shears/lift.hpp"
#include "fourier/shears/sparse_build.hpp"
#include "fourier/shears/steps.hpp"
#include "fourier/shears/tuning.hpp"
#include "fourier/start.hpp"

namespace fiedler {
namespace shears {
namespace {

// By default, the factors times n^2 that all sweeps together may cost.
constexpr double affordable_work = 2e10;
constexpr Index default_stages = 8;
constexpr Index default_sweeps = 4;

// The time on dense matrices grows as n^3 log n. They are taken up to the first size, and for
// polishing up to the second, where it is over an hour.
constexpr Index largest_dense = 600;
constexpr Index largest_polished = 5000;

class Builder {
 public:
  explicit Builder(const FourierProblem& problem)
      : problem_(problem),
        options_(problem.options),
        now_(problem.matrix, starting_spectrum(problem, problem.budget > 0 ? jitter : 0)),
        total_(problem.matrix.coeffs().square().sum()),
        goal_(std::max(problem.goal, 1e-28) * total_) {}

  Factorization run() {
    const auto n = static_cast<double>(now_.spectrum.size());
    // Without a budget of its own, the build goes on in stages of n log2 n factors.
    const bool open_ended = is_open_ended(options_);
    const auto usual = static_cast<Index>(n * std::log2(n)) + 1;
    const Index planned = open_ended ? usual : problem_.budget;
    const auto affordable =
        options_.quick
            ? 0
            : static_cast<Index>(affordable_work / (static_cast<double>(planned + 1) * n * n));
    const Index sweeps = options_.sweeps.value_or(
        std::clamp<Index>(affordable / 2, options_.reselect ? 1 : 0, default_sweeps));
    const Index stages = options_.stages.value_or(
        sweeps == 0 ? 1 : std::clamp<Index>(affordable, 1, default_stages));
    for (Index stage = 1; !is_done(); ++stage) {
      const Index count =
          std::min(problem_.budget,
                   stage <= stages ? planned * stage / stages : planned * (stage - stages + 1));
      const double before = now_.energy();
      bool stalled = !grow_to(count);
      // Rotations can do all the work on a symmetric matrix, and on any other about half.
      if (stage == (problem_.symmetric ? stages : (stages + 1) / 2) &&
          take_lifted(stages == 1 && !problem_.symmetric ? count / 2 : count)) {
        stalled = !grow_to(count);
      }
      if (stalled || count == problem_.budget ||
          (stage > 4 * stages && now_.energy() > 0.99 * before))
        break;
      if (sweeps > 0 && !is_done()) sweep(false);
      advance(static_cast<double>(stage) / static_cast<double>(stages + 2));
    }
    for (Index done = 0; done < sweeps && !is_done(); ++done) sweep(options_.reselect);
    refresh(true);

    Factorization built{
        factors_, {}, now_.spectrum, total_ > 0 ? now_.energy() / total_ : 0, now_.condition()};
    built.detail = fmt::format("{} stages and {} sweeps{}{}", stages, sweeps,
                               lifted_ ? ", from rotations" : "",
                               now_.penalty > 0 ? ", held back by max_condition" : "");
    return built;
  }

 private:
  [[nodiscard]] bool is_done() const { return now_.energy() <= goal_; }

  void refresh(bool fit) {
    now_.multiply_out(factors_);
    now_.renew(fit && !options_.keep_spectrum);
  }

  // Runs the change. While that breaks the bound on the condition, it is undone, and runs again
  // with a larger penalty. False if none is large enough.
  bool guarded(const std::function<void()>& change) {
    constexpr int attempts = 12;
    const std::vector<Factor> factors = factors_;
    const Vector spectrum = now_.spectrum;
    for (int attempt = 0; attempt < attempts; ++attempt) {
      change();
      const double condition = now_.condition();
      if (condition <= options_.max_condition) return true;
      factors_ = factors;
      now_.spectrum = spectrum;
      refresh(false);
      // Singular values at the bound then cost about a thousandth of the error.
      now_.penalty = std::max(4 * now_.penalty, 1e-3 * now_.energy() / options_.max_condition);
    }
    return false;
  }

  // False if no factor helps any more. The spectrum is fitted only once most rows have a factor,
  // since the others would be tied again.
  bool grow_to(Index count) {
    const Index n = now_.spectrum.size();
    const Index round =
        std::max<Index>(1, static_cast<Index>(round_share * static_cast<double>(n)));
    while (std::ssize(factors_) < count && !is_done()) {
      const Index start = std::ssize(factors_);
      const Index end = std::min(count, start + n);
      const bool kept = guarded([&] {
        while (std::ssize(factors_) < end && !is_done() &&
               grow(now_, std::min(round, end - std::ssize(factors_)), goal_, factors_) > 0) {
        }
      });
      if (!kept || std::ssize(factors_) == start) return false;
      refresh(std::ssize(factors_) >= n);
    }
    return true;
  }

  // Starts anew from rotations, if that is better.
  bool take_lifted(Index count) {
    if (options_.keep_spectrum || is_done()) return false;
    std::vector<Factor> factors = lifted_rotations(problem_, count).factors;
    Approximation other(problem_.matrix, now_.spectrum);
    other.multiply_out(factors);
    other.renew(true);
    lifted_ = other.energy() < now_.energy() && other.condition() <= options_.max_condition;
    if (!lifted_) return false;
    now_ = std::move(other);
    factors_ = std::move(factors);
    return true;
  }

  void sweep(bool reselect) {
    guarded([&] { polish(now_, reselect, factors_); });
    refresh(std::ssize(factors_) >= now_.spectrum.size());
  }

  const FourierProblem& problem_;
  const GftOptions& options_;
  Approximation now_;
  double total_;
  double goal_;
  std::vector<Factor> factors_;
  bool lifted_ = false;
};

}  // namespace
}  // namespace shears

Factorization build_shears(const FourierProblem& problem) {
  const Index n = problem.matrix.rows();
  const GftOptions& options = problem.options;
  const bool polished = options.sweeps > 0 || options.reselect;
  if (n > shears::largest_dense && !polished) return shears::build_sparse(problem);
  if (n > shears::largest_polished) {
    refuse("sweeps and reselect take at most {} rows for shears, and there are {}; leave them out",
           shears::largest_polished, n);
  }
  check_memory(140 * std::pow(static_cast<double>(n), 2), "the build of shears",
               "use a smaller graph");
  return shears::Builder(problem).run();
}

}  // namespace fiedler
