#include "fourier/shears/sparse_build.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "fourier/measure.hpp"
#include "fourier/shears/lift.hpp"
#include "fourier/shears/line.hpp"
#include "fourier/shears/sparse_approximation.hpp"
#include "fourier/shears/tuning.hpp"
#include "fourier/start.hpp"

namespace fiedler::shears {
namespace {

// Entries of B below this share of the typical entry of C are dropped; fewer for a small goal.
constexpr double dropped_share = 0.004;

// A row's partners are sought among this many of the largest errors in it, and in its column.
constexpr Index tried_partners = 8;

// Factors of one round with the same `second` row mend the same column, and would overshoot
// together. So a row serves only one more of them for this many entries in its column of C.
constexpr std::int32_t entries_a_use = 32;

// After each stage the condition is checked and the spectrum is fitted.
constexpr Index default_sparse_stages = 6;

struct SparseOffer {
  Factor factor;
  double gain = 0;     // of the energy and the penalty
  double penalty = 0;  // the rise of the penalty alone
};

// The best factor in front of T for each row, with the lines of Approximation::prepare for p = e_i
// and q = e_j.
class Screening {
 public:
  Screening(const SparseApproximation& now, double penalty)
      : now_(now),
        penalty_(penalty),
        errors_(*now.target - now.product),
        error_columns_(errors_.transpose()),
        columns_(now.product.transpose()),
        diagonal_(now.product.diagonal()),
        row_squares_(diagonal_.size()),
        column_squares_(diagonal_.size()) {
    for (Index i = 0; i < diagonal_.size(); ++i) {
      row_squares_[i] = now.product.row(i).squaredNorm();
      column_squares_[i] = columns_.row(i).squaredNorm();
    }
  }

  // Best first.
  [[nodiscard]] std::vector<SparseOffer> offers() const {
    const Index n = diagonal_.size();
    std::vector<SparseOffer> all(n);
    for_each_share(n, 5000, [&](Range range) {
      Scratch scratch{Vector::Zero(n), Vector::Zero(n)};
      for (Index i = range.begin; i < range.end; ++i) {
        all[i] = best_for(static_cast<std::int32_t>(i), scratch);
        checkpoint();
      }
    });
    std::erase_if(
        all, [&](const SparseOffer& offer) { return !(offer.gain > least_gain * now_.energy); });
    std::ranges::stable_sort(all, std::greater(), &SparseOffer::gain);
    return all;
  }

 private:
  struct Scratch {
    Vector errors;  // row i of C - B
    Vector column;  // column i of B
    std::vector<std::pair<double, std::int32_t>> partners{};
  };

  static void spread(const SparseMatrix& matrix, Index row, double factor, Vector& dense) {
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      dense[entry.col()] = factor * entry.value();
    }
  }

  // Row j of one matrix times row i of another, which `dense` holds too. A hub's row is searched.
  static double dot(const SparseMatrix& first, Index j, const SparseMatrix& second, Index i,
                    const Vector& dense) {
    double sum = 0;
    if (first.innerVector(j).nonZeros() > 16 * second.innerVector(i).nonZeros()) {
      for (SparseMatrix::InnerIterator entry(second, i); entry; ++entry) {
        sum += entry.value() * first.coeff(j, entry.col());
      }
    } else {
      for (SparseMatrix::InnerIterator entry(first, j); entry; ++entry) {
        sum += entry.value() * dense[entry.col()];
      }
    }
    return sum;
  }

  [[nodiscard]] Line penalty_line(Index i, Index j) const {
    const Matrix& x = now_.sketch;
    const Matrix& y = now_.dual_sketch;
    if (penalty_ == 0) return {i == j};
    const double x1 = 2 * penalty_ * x.col(i).dot(x.col(j));
    const double y1 = -2 * penalty_ * y.col(i).dot(y.col(j));
    const double x2 = penalty_ * x.col(j).squaredNorm();
    const double y2 = penalty_ * y.col(i).squaredNorm();
    return i == j ? Line{true, {x1, x2}, y1, y2} : Line{false, {x1 + y1, x2 + y2}};
  }

  [[nodiscard]] Line line_for(Index i, Index j, const Scratch& scratch) const {
    const double along_row = dot(now_.product, j, errors_, i, scratch.errors);
    const double along_column = dot(error_columns_, j, columns_, i, scratch.column);
    Line line = penalty_line(i, j);
    if (i == j) {
      const double own = diagonal_[i];
      line.in_d[0] -= 2 * (along_row - own * scratch.errors[i]);
      line.in_d[1] += row_squares_[i] - own * own;
      line.e1 += 2 * (along_column - own * scratch.errors[i]);
      line.e2 += column_squares_[i] - own * own;
      return line;
    }
    const double corner = scratch.column[j];
    line.in_d[0] += 2 * (along_column - along_row);
    line.in_d[1] += row_squares_[j] + column_squares_[i] - 2 * diagonal_[i] * diagonal_[j] +
                    2 * corner * scratch.errors[j];
    line.in_d[2] = 2 * corner * (diagonal_[i] - diagonal_[j]);
    line.in_d[3] = corner * corner;
    return line;
  }

  SparseOffer best_for(std::int32_t i, Scratch& scratch) const {
    spread(errors_, i, 1, scratch.errors);
    spread(columns_, i, 1, scratch.column);
    std::int32_t partner = i;
    Line best = line_for(i, i, scratch);
    double best_gain = quadratic_gain((best.in_d[0] + best.e1) / 2, best.in_d[1] + best.e2);
    auto& partners = scratch.partners;
    for (const SparseMatrix* side : {&errors_, &error_columns_}) {
      partners.clear();
      for (SparseMatrix::InnerIterator entry(*side, i); entry; ++entry) {
        if (entry.col() != i) partners.emplace_back(-std::abs(entry.value()), entry.index());
      }
      const auto end = partners.begin() + std::min(tried_partners, std::ssize(partners));
      std::ranges::partial_sort(partners, end);
      for (const auto& [size, j] : std::span(partners.begin(), end)) {
        const Line line = line_for(i, j, scratch);
        const double gain = quadratic_gain(line.in_d[0] / 2, std::max(line.in_d[1], 0.0));
        if (gain <= best_gain) continue;
        best_gain = gain;
        best = line;
        partner = j;
      }
    }
    spread(errors_, i, 0, scratch.errors);
    spread(columns_, i, 0, scratch.column);
    const double d = best_gain > 0 ? best.best(reach) : 0;
    SparseOffer offer{neutral(i, partner), -best.at(d), penalty_line(i, partner).at(d)};
    move_value(offer.factor, d);
    return offer;
  }

  const SparseApproximation& now_;
  double penalty_;
  SparseMatrix errors_, error_columns_, columns_;
  Vector diagonal_, row_squares_, column_squares_;
};

// The first offers that commute. A row's uses are 1 as `first`, and count down as `second`.
std::vector<SparseOffer> commuting(const std::vector<SparseOffer>& offers, Index count,
                                   const Indices& most_uses) {
  const double bar = least_share * offers[std::min(count, std::ssize(offers)) - 1].gain;
  Indices uses(most_uses.size());
  std::vector<SparseOffer> chosen;
  for (const SparseOffer& offer : offers) {
    if (std::ssize(chosen) == count || offer.gain < bar) break;
    std::int32_t& first = uses[offer.factor.first];
    std::int32_t& second = uses[offer.factor.second];
    if (first != 0 || second > 0 || second <= -most_uses[offer.factor.second]) continue;
    --second;
    first = 1;
    chosen.push_back(offer);
  }
  return chosen;
}

class SparseBuilder {
 public:
  explicit SparseBuilder(const FourierProblem& problem)
      : problem_(problem),
        options_(problem.options),
        n_(problem.matrix.rows()),
        total_(problem.matrix.coeffs().square().sum()),
        goal_(std::max(margin * problem.goal, 1e-28) * total_),
        threshold_(std::max(typical_entry(problem.matrix), 1e-12) * dropped_share *
                   (problem.goal > 0 ? std::min(1.0, 10 * std::sqrt(problem.goal)) : 1)),
        now_(problem.matrix, {{}, {}, starting_spectrum(problem, problem.budget > 0 ? jitter : 0)},
             threshold_),
        most_uses_(n_) {
    for (const std::int32_t j :
         std::span(problem.matrix.innerIndexPtr(), problem.matrix.nonZeros()))
      ++most_uses_[j];
    for (std::int32_t& uses : most_uses_) uses = 1 + uses / entries_a_use;
  }

  Factorization run() {
    const bool open_ended = is_open_ended(options_);
    const auto size = static_cast<double>(n_);
    const Index planned = open_ended ? static_cast<Index>(size * std::log2(size)) : problem_.budget;
    const Index stages = options_.stages.value_or(options_.quick ? 2 : default_sparse_stages);
    const Index lifted = std::min(problem_.budget, problem_.symmetric ? planned : planned / 2);
    const bool from_rotations = take_lifted(lifted);
    for (Index stage = 1; std::ssize(now_.factors) < problem_.budget && now_.energy > goal_;
         ++stage) {
      const Index count = std::min(problem_.budget, planned * stage / stages);
      if (count <= std::ssize(now_.factors)) continue;
      const double before = now_.energy;
      if (!grow_guarded(count) || (stage > stages && now_.energy > 0.99 * before)) break;
      advance(static_cast<double>(stage) / static_cast<double>(stage + 2));
    }
    if (now_.factors.empty() && !options_.keep_spectrum) now_.spectrum = problem_.matrix.diagonal();
    Factorization built{std::move(now_.factors), {}, now_.spectrum, 0, condition_,
                        GftMethod::shears};
    built.detail = fmt::format("sparse growth{}{}", from_rotations ? ", from rotations" : "",
                               penalty_ > 0 ? ", held back by max_condition" : "");
    if (total_ == 0) return built;
    built.error = now_.energy / total_;
    const Stage stage("measuring the error");
    built.error = local_energy(problem_.matrix, {}, built) / total_;
    return built;
  }

 private:
  // The dropped entries hide a little of the error.
  static constexpr double margin = 0.9;

  // Starts from rotations, if they leave less error than as many shears do.
  bool take_lifted(Index count) {
    if (options_.keep_spectrum || count < 2 || now_.energy <= goal_) return false;
    SparseApproximation other(problem_.matrix, lifted_rotations(problem_, count), threshold_);
    const double condition = other.condition();
    if (condition > options_.max_condition) return false;
    grow_guarded(std::ssize(other.factors), other.energy);
    if (other.energy >= now_.energy) return false;
    now_ = std::move(other);
    condition_ = condition;
    penalty_ = 0;
    return true;
  }

  // The offers interact where their rows and columns cross. A round that spoils most of its gain
  // that way is halved.
  bool grow_round(Index count) {
    const std::vector<SparseOffer> offers = Screening(now_, penalty_).offers();
    if (offers.empty()) return false;
    for (auto chosen = commuting(offers, count, most_uses_); !chosen.empty();
         chosen.resize(chosen.size() / 2)) {
      std::vector<Factor> round;
      double most = now_.energy;
      for (const SparseOffer& offer : chosen) {
        round.push_back(offer.factor);
        most -= 0.3 * offer.gain + offer.penalty;
      }
      if (now_.put_in_front(round, most)) return true;
    }
    return false;
  }

  // A stage that breaks the bound on the condition runs again with a larger penalty. False if no
  // factor helps, or once the energy falls too slowly to end below `rival`.
  bool grow_guarded(Index count, double rival = INFINITY) {
    constexpr int attempts = 12;
    const SparseApproximation before = now_;
    const auto round = static_cast<Index>(round_share * static_cast<double>(n_)) + 1;
    for (int attempt = 0; attempt < attempts; ++attempt) {
      for (Index left = count - std::ssize(now_.factors); left > 0 && now_.energy > goal_;) {
        const double energy = now_.energy;
        if (!grow_round(std::min(round, left))) break;
        const Index added = left - (count - std::ssize(now_.factors));
        left -= added;
        const double pace = (energy - now_.energy) / static_cast<double>(added);
        if (now_.energy - pace * static_cast<double>(left) > rival) return false;
      }
      if (now_.factors.size() == before.factors.size()) return false;
      if (const double condition = now_.condition(); condition <= options_.max_condition) {
        condition_ = condition;
        if (!options_.keep_spectrum) now_.fit_spectrum();
        return true;
      }
      now_ = before;
      penalty_ =
          std::max(4 * penalty_, now_.energy / static_cast<double>(n_) / options_.max_condition);
    }
    return false;
  }

  const FourierProblem& problem_;
  const GftOptions& options_;
  Index n_;
  double total_;
  double goal_;
  double threshold_;
  SparseApproximation now_;
  Indices most_uses_;
  double condition_ = 1;
  double penalty_ = 0;
};

}  // namespace

Factorization build_sparse(const FourierProblem& problem) { return SparseBuilder(problem).run(); }

}  // namespace fiedler::shears
