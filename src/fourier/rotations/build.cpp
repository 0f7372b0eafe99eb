// build_rotations: greedy growth, then stages that polish, prune and grow again.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/progress.hpp"
#include "fourier/depth_first.hpp"
#include "fourier/rotations/bisection.hpp"
#include "fourier/rotations/finish.hpp"
#include "fourier/rotations/steps.hpp"
#include "fourier/rotations/storage.hpp"
#include "fourier/start.hpp"

namespace fiedler {
namespace rotations {
namespace {

// By default, an error this small is left as it is.
constexpr double negligible_error = 1e-10;

// By default, the time that all passes together may take.
constexpr double affordable_ns = 6e10;

constexpr Index default_stages = 8;
constexpr Index default_sweeps = 2;

// A factor is pruned if it saves less than this many times what a new one would. That
// saving is overstated, since the other factors have adapted to it.
constexpr double price_factor = 0.8;

// The stages reach the budget at this share of their number, and then only prune and grow again.
constexpr double growing_share = 0.7;

struct Candidate {
  GftScore score;
  std::vector<Factor> factors{};
  Vector spectrum{};
  double energy = INFINITY;  // as the working matrix tells it
  double nanoseconds = 0;
  std::string history{};
};

using Working = std::unique_ptr<WorkingMatrix>;

class Builder {
 public:
  explicit Builder(const FourierProblem& problem)
      : problem_(problem),
        options_(problem.options),
        storage_(untiled_storage(problem)),
        total_(problem.matrix.coeffs().square().sum()),
        kept_(starting_spectrum(problem, 0)) {
    std::sort(kept_.begin(), kept_.end());
    if (suits_tiles(problem)) {
      order_ = bisection_order(problem.matrix, stripe_rows);
      storage_ = tiled_storage(problem.matrix, order_);
    }
  }

  // It stops at this share of the matrix's energy.
  Factorization build(double goal) {
    goal_ = goal * total_;
    Candidate best = best_greedy();
    if (!options_.quick && best.energy > goal_ && !best.factors.empty()) improve(best);
    Factorization built{std::move(best.factors), {}, std::move(best.spectrum)};
    built.error = total_ > 0 ? best.energy / total_ : 0;
    built.detail = fmt::format("the score '{}'{}", name(best.score), best.history);
    finish(problem_, built);
    return built;
  }

 private:
  // A spectrum that is kept goes to the columns in the order of their Rayleigh quotients.
  [[nodiscard]] Vector spectrum_for(const Vector& diagonal) const {
    return options_.keep_spectrum ? matched(kept_, diagonal) : diagonal;
  }

  void record(WorkingMatrix& working, Candidate& candidate) const {
    candidate.spectrum = spectrum_for(working.diagonal());
    candidate.energy = working.kept_energy() + working.dropped() +
                       (candidate.spectrum - working.diagonal()).squaredNorm();
  }

  double grow_to(Index count, WorkingMatrix& working, Candidate& candidate) const {
    Growth growth{candidate.score, count, goal_, {}, !options_.keep_spectrum};
    if (candidate.score == GftScore::paper) {
      // Tied targets would make every score 0.
      constexpr double jitter = 0.5;
      growth.targets =
          candidate.factors.empty() ? starting_spectrum(problem_, jitter) : candidate.spectrum;
    }
    const double gain = grow(working, std::move(growth), candidate.factors);
    record(working, candidate);
    return gain;
  }

  // It also settles the storage.
  Candidate greedy(GftScore score) {
    while (true) {
      Candidate candidate{score};
      const Working held = make_working(problem_.matrix, storage_);
      WorkingMatrix& working = *held;
      grow_to(problem_.budget, working, candidate);
      candidate.nanoseconds = working.nanoseconds();
      if (storage_.form == Storage::Form::tiled && candidate.energy < least_tiled_error * total_) {
        storage_ = untiled_storage(problem_);
        continue;
      }
      const bool costly = goal_ == 0 && candidate.nanoseconds > affordable_ns / 8 &&
                          std::ssize(candidate.factors) == problem_.budget;
      const double energy = std::max(candidate.energy - working.dropped_small(), goal_);
      if (costly || !lower_threshold(storage_, working.dropped_small(), energy)) return candidate;
    }
  }

  Candidate best_greedy() {
    if (options_.score != GftScore::automatic) return greedy(options_.score);
    if (options_.spectrum.size() > 0) return greedy(GftScore::paper);
    Candidate gap = greedy(GftScore::gap);
    if (options_.quick || gap.nanoseconds > affordable_ns / 8) return gap;
    const Storage of_gap = storage_;
    Candidate jacobi = greedy(GftScore::jacobi);
    const bool both_suffice = std::max(gap.energy, jacobi.energy) <= goal_;
    if (both_suffice ? jacobi.factors.size() < gap.factors.size() : jacobi.energy < gap.energy)
      return jacobi;
    storage_ = of_gap;
    return gap;
  }

  void sweep(Working& working, Candidate& candidate, double price = 0) const {
    working.reset();
    // Turns that follow one another on the same stripes find their tiles lying along them.
    if (storage_.form == Storage::Form::tiled)
      sort_depth_first(candidate.factors, std::ssize(order_));
    working = make_working(problem_.matrix, storage_);
    polish(*working, candidate.spectrum, storage_, price, candidate.factors);
    record(*working, candidate);
  }

  // Greedy choices are made before the later factors are known, and many turn out nearly idle.
  [[nodiscard]] Candidate staged(GftScore score, Index stages) const {
    Candidate candidate{score};
    Working working = make_working(problem_.matrix, storage_);
    for (Index stage = 1; stage < stages; ++stage) {
      const double share =
          std::min(1.0, static_cast<double>(stage) / (growing_share * static_cast<double>(stages)));
      const double gain = grow_to(static_cast<Index>(share * static_cast<double>(problem_.budget)),
                                  *working, candidate);
      sweep(working, candidate, price_factor * gain);
      advance(static_cast<double>(stage) / static_cast<double>(stages + 1));
    }
    grow_to(problem_.budget, *working, candidate);
    candidate.history = fmt::format(" in {} stages", stages);
    return candidate;
  }

  // A sweep is three passes, and so is a stage on average.
  void improve(Candidate& best) {
    storage_ = for_polishing(storage_);
    const bool negligible = best.energy <= negligible_error * total_ && goal_ == 0;
    const Index passes = negligible ? 0 : static_cast<Index>(affordable_ns / best.nanoseconds) - 2;
    const Index sweeps = options_.sweeps.value_or(
        std::clamp<Index>(passes / 8, options_.reselect ? 1 : 0, default_sweeps));
    const Index stages = options_.stages.value_or(
        options_.sweeps == 0 ? 1 : std::clamp<Index>((passes - 3 * sweeps) / 3, 1, default_stages));
    if (stages > 1) {
      Candidate other = staged(best.score, stages);
      if (other.energy < best.energy) best = std::move(other);
    }
    Working working;
    Index done = 0;
    for (; done < sweeps && best.energy > goal_; ++done) {
      Candidate next = best;
      if (options_.reselect)
        reselect(problem_.matrix, problem_.components, next.spectrum, next.factors);
      sweep(working, next);
      if (next.energy >= best.energy) break;  // rounding or dropping has the last word
      best = std::move(next);
    }
    if (done > 0) best.history += fmt::format(", and {} sweeps", done);
  }

  const FourierProblem& problem_;
  const GftOptions& options_;
  Indices order_;
  Storage storage_;
  double total_;
  Vector kept_;  // ascending
  double goal_ = 0;
};

}  // namespace
}  // namespace rotations

// The mirrors and the dropped entries move the error a little, so a goal may need a second try.
Factorization build_rotations(const FourierProblem& problem) {
  constexpr int attempts = 4;
  constexpr double margin = 0.9;
  rotations::Builder builder(problem);
  double goal = margin * problem.goal;
  for (int attempt = 1;; ++attempt) {
    Factorization built = builder.build(goal);
    if (problem.goal == 0 || built.error <= problem.goal || attempt == attempts ||
        std::ssize(built.factors) == problem.budget) {
      return built;
    }
    goal *= margin * margin * problem.goal / built.error;
  }
}

}  // namespace fiedler
