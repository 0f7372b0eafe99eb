#include "krylov/lanczos.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "krylov/basis.hpp"

namespace fiedler {
namespace {

// Estimated residuals are held to this share of the tolerance, so that the true ones keep it.
constexpr double estimate_margin = 0.7;

// The eigenvectors come out orthonormal to about this, or better.
constexpr double largest_drift = 1e-11;

// Values closer than this many residuals may be copies of one.
constexpr double same_value_residuals = 100;

// A larger basis needs fewer products. It gives way to memory from 2 GB on.
Index basis_capacity(Index rows, Index count, Index block, Index expected) {
  constexpr Index affordable_doubles = 1 << 28;
  const Index least = std::max(2 * count, count + 3 * block);
  return std::clamp(affordable_doubles / std::max<Index>(rows, 1) - 3 * block, least,
                    std::max(least + 16 + 8 * block, expected + expected / 3));
}

// The last value that shows as many copies as the block can find, if the last of all lies more
// than `error` beyond it. Further copies of any other would change nothing.
std::optional<double> last_full_run(const Vector& values, const Vector& resolutions, Index block,
                                    double error) {
  for (Index first = values.size() - block - 1; first >= 0; --first) {
    const double spread = std::abs(values[first + block - 1] - values[first]);
    if (spread <= resolutions.segment(first, block).maxCoeff() &&
        std::abs(values.tail(1)[0] - values[first]) > error) {
      return values[first];
    }
  }
  return {};
}

class Search {
 public:
  Search(const Operator& op, const Matrix& known, Index count, const LanczosOptions& options)
      : count_(count),
        options_(options),
        basis_(op, known, options.norm, options.seed),
        rows_(basis_.dimension() / op.ranks().count()) {
    widen(std::max<Index>(options.block, 2));
  }

  RitzPairs run() {
    while (products_ < options_.max_products || basis_.size() < count_) {
      products_ += basis_.block();
      ++steps_;
      if (options_.target) {
        basis_.extend_lazily();
      } else {
        basis_.extend(std::min(largest_drift, 0.1 * target_ / basis_.norm()));
      }
      checkpoint();
      const bool full = basis_.size() + basis_.block() > capacity_;
      if (basis_.size() < count_ || !(full || basis_.block() == 0 || is_check_due())) continue;

      const DenseSpectrum ritz = wanted_first();
      if (!set_target(ritz.values.head(count_))) return finish(ritz, false);
      const bool converged = has_converged(ritz);
      if (converged && !schedule_search_for_copies(ritz.values.head(count_))) {
        return finish(ritz, true);
      }
      if (full) restart(ritz);
      if (converged) widen(basis_.block());
    }
    return finish(wanted_first(), false);
  }

 private:
  void widen(Index vectors) {
    capacity_ = basis_capacity(rows_, count_, basis_.block() + vectors, options_.expected_size);
    basis_.widen(vectors, capacity_);
  }

  // Whether a value may have more copies. If so, sets how long new directions must be followed.
  bool schedule_search_for_copies(const Vector& values) {
    if (basis_.block() == 0) return false;
    const double noise = std::min(target_, largest_drift * basis_.norm());
    const double error = std::max(target_, rounding_level * basis_.norm());
    const std::optional<double> repeated = last_full_run(
        values, same_value_residuals * residuals_.cwiseMax(noise), basis_.block(), error);
    // Any new direction reveals a missing copy, so a round that changed nothing was the last.
    const bool changed =
        searched_values_.size() == 0 || (searched_values_ - values).cwiseAbs().maxCoeff() > error;
    if (!repeated || !changed) return false;
    searched_values_ = values;

    // A Chebyshev polynomial of this degree lifts a copy's share of a random vector, even a tiny
    // one, until a Ritz value falls below the last one wanted. Restarts slow it, hence the 2.
    const double gap = std::abs(values[count_ - 1] - *repeated) / basis_.norm();
    const double degree =
        2 * std::log(1e6 * static_cast<double>(basis_.dimension()) / gap) / (4 * std::sqrt(gap));
    // The steps that found the first copies are enough too.
    if (first_round_ == 0) first_round_ = steps_;
    least_steps_ =
        steps_ + static_cast<Index>(std::min(degree + 1, static_cast<double>(first_round_)));
    return true;
  }

  // The Ritz pairs. The unwanted ones follow in the order of their distance from the wanted.
  [[nodiscard]] DenseSpectrum wanted_first() const {
    DenseSpectrum ritz = symmetric_spectrum(basis_.projection());
    if (options_.from_top == 0) return ritz;
    DenseSpectrum sorted = ritz;
    for (Index place = 0, low = 0, high = basis_.size() - 1; low <= high; ++place) {
      const bool from_top = place < count_ ? place >= count_ - options_.from_top : place % 2 == 0;
      const Index source = from_top ? high-- : low++;
      sorted.values[place] = ritz.values[source];
      sorted.vectors.col(place) = ritz.vectors.col(source);
    }
    return sorted;
  }

  // The small eigenproblem is solved only as often as keeps it cheap beside the long vectors, or
  // when the residuals so far foretell the end.
  bool is_check_due() {
    if (steps_ < least_steps_) return false;
    if (options_.expected_size > 0) {
      return products_ >= options_.expected_size * 3 / 4 && steps_ >= promising_step_;
    }
    const auto size = static_cast<double>(basis_.size());
    unchecked_ns_ += static_cast<double>(rows_ * basis_.block()) * (10 + size / 2);
    if (unchecked_ns_ < 3 * size * size * (100 + size)) return false;
    unchecked_ns_ = 0;
    return true;
  }

  // False if the caller gives up.
  bool set_target(const Vector& values) {
    const std::optional<double> target = options_.target
                                             ? options_.target(values, products_)
                                             : options_.tol * values.cwiseAbs().maxCoeff();
    target_ = std::max(estimate_margin * target.value_or(0), 4 * machine_epsilon * basis_.norm());
    return target.has_value();
  }

  bool has_converged(const DenseSpectrum& ritz) {
    if (basis_.block() == 0) return true;
    const Matrix parts = basis_.coupling().lazyProduct(ritz.vectors.leftCols(count_));
    residuals_ = parts.colwise().norm();
    const double worst = residuals_.maxCoeff();
    if (worst > target_) {
      advance(std::log(worst / basis_.norm()) / std::log(target_ / basis_.norm()));
      foretell_end(std::log10(worst / target_));
    }
    return worst <= target_ && steps_ >= least_steps_;
  }

  // Convergence speeds up, so the forecast takes a better rate than the one seen.
  void foretell_end(double missing_digits) {
    constexpr double least_digits_a_step = 1.2;
    const double seen =
        (missing_digits_ - missing_digits) / static_cast<double>(steps_ - checked_step_);
    const double steps = std::ceil(missing_digits / std::max(1.3 * seen, least_digits_a_step));
    promising_step_ = steps_ + static_cast<Index>(steps);
    missing_digits_ = missing_digits;
    checked_step_ = steps_;
  }

  RitzPairs finish(const DenseSpectrum& ritz, bool converged) {
    const Vector values = ritz.values.head(count_);
    Matrix rotation = ritz.vectors.leftCols(count_);
    if (options_.purify && converged) {
      // A V y = t V y + Q B y. The rows for Q are small, and spoil orthogonality by their square.
      const Eigen::ArrayXd inverses = (values.array() != 0).select(values.cwiseInverse(), 0);
      const Matrix along_q =
          basis_.coupling().lazyProduct(rotation) * inverses.matrix().asDiagonal();
      rotation.conservativeResize(basis_.size() + basis_.block(), Eigen::NoChange);
      rotation.bottomRows(basis_.block()) = along_q;
      if (along_q.squaredNorm() > 100 * machine_epsilon) orthonormalize(rotation);
    }
    return {values, basis_.release(rotation), converged, products_};
  }

  // Unwanted pairs next to the wanted ones are kept too, since they widen the gap that sets the
  // rate of convergence.
  void restart(const DenseSpectrum& ritz) {
    const Index kept = count_ + (basis_.size() - count_) / 3;
    basis_.restart(ritz.vectors.leftCols(kept), ritz.values.head(kept));
  }

  Index count_;
  const LanczosOptions& options_;
  LanczosBasis basis_;
  Index rows_;  // of an average rank, so that all decide alike
  Index capacity_ = 0;
  double target_ = 0.01 * options_.tol * options_.norm;  // until the eigenvalues are known
  double unchecked_ns_ = 0;
  Index products_ = 0;
  Index steps_ = 0;
  Index first_round_ = 0;
  Index least_steps_ = 0;
  Index checked_step_ = 0;
  Index promising_step_ = 0;
  double missing_digits_ = 0;  // at the last check
  Vector residuals_;           // of the wanted pairs, at the last check
  Vector searched_values_;     // when the block was last widened
};

}  // namespace

RitzPairs lanczos(const Operator& op, const Matrix& known, Index count,
                  const LanczosOptions& options) {
  return Search(op, known, count, options).run();
}

}  // namespace fiedler
