#include "krylov/lanczos.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "core/dense.hpp"
#include "core/progress.hpp"
#include "krylov/basis.hpp"

namespace fiedler {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

// Estimated residuals are held to this share of the tolerance, so that the true ones keep it.
constexpr double estimate_margin = 0.7;

// The eigenvectors come out orthonormal to about this, or better.
constexpr double largest_drift = 1e-11;

// Values closer than this many residuals may be copies of one.
constexpr double same_value_residuals = 100;

// A larger basis needs fewer products. It gives way to memory from 2 GB on.
Index basis_capacity(Index rows, Index count, Index block) {
  constexpr Index affordable_doubles = 1 << 28;
  const Index least = std::max(2 * count, count + 3 * block);
  return std::clamp(affordable_doubles / std::max<Index>(rows, 1) - 3 * block, least,
                    least + 16 + 8 * block);
}

// The largest value that shows as many copies as the block can find. Further copies of the last
// value would change nothing, so its run does not count.
std::optional<double> last_full_run(const Vector& values, Index block, double resolution) {
  std::optional<double> found;
  for (Index first = 0, next = 1; next < values.size(); ++next) {
    if (values[next] - values[next - 1] <= resolution) continue;
    if (next - first >= block) found = values[next - 1];
    first = next;
  }
  return found;
}

class Search {
 public:
  Search(const Operator& op, const Matrix& known, Index count, const LanczosOptions& options)
      : rows_(op.size()),
        count_(count),
        options_(options),
        basis_(op, known, options.norm, options.seed) {
    widen(std::max<Index>(options.block, 2));
  }

  RitzPairs run() {
    bool converged = false;
    while (!converged && (products_ < options_.max_products || basis_.size() < count_)) {
      products_ += basis_.block();
      ++steps_;
      basis_.extend(std::min(largest_drift, 0.1 * target_ / options_.norm));
      checkpoint();
      const bool full = basis_.size() + basis_.block() > capacity_;
      if (basis_.size() < count_ || !(full || basis_.block() == 0 || is_check_due())) continue;

      const DenseSpectrum ritz = symmetric_spectrum(basis_.projection());
      converged = has_converged(ritz);
      const bool lacking = converged && schedule_search_for_copies(ritz.values.head(count_));
      if (lacking) converged = false;
      if (full && !converged) restart(ritz);
      if (lacking) widen(basis_.block());
    }
    const DenseSpectrum ritz = symmetric_spectrum(basis_.projection());
    basis_.restart(ritz.vectors.leftCols(count_), ritz.values.head(count_));
    return {ritz.values.head(count_), basis_.release(), converged, products_};
  }

 private:
  void widen(Index vectors) {
    capacity_ = basis_capacity(rows_, count_, basis_.block() + vectors);
    basis_.widen(vectors, capacity_);
  }

  // Whether a value may have more copies. If so, sets how long new directions must be followed.
  bool schedule_search_for_copies(const Vector& values) {
    const double resolution = same_value_residuals * target_;
    const std::optional<double> repeated = last_full_run(values, basis_.block(), resolution);
    // Any new direction reveals a missing copy, so a round that changed nothing was the last.
    const bool changed =
        searched_values_.size() == 0 || (searched_values_ - values).maxCoeff() > resolution;
    if (basis_.block() == 0 || !repeated || !changed) return false;
    searched_values_ = values;

    // A Chebyshev polynomial of this degree lifts a copy's share of a random vector, even a tiny
    // one, until a Ritz value falls below the last one wanted. Restarts slow it, hence the 2.
    const double gap = (values[count_ - 1] - *repeated) / options_.norm;
    const double degree =
        2 * std::log(1e6 * static_cast<double>(basis_.dimension()) / gap) / (4 * std::sqrt(gap));
    // The steps that found the first copies are enough too.
    if (first_round_ == 0) first_round_ = steps_;
    least_steps_ =
        steps_ + static_cast<Index>(std::min(degree + 1, static_cast<double>(first_round_)));
    return true;
  }

  // The small eigenproblem is solved only as often as keeps it cheap beside the long vectors.
  bool is_check_due() {
    const auto size = static_cast<double>(basis_.size());
    unchecked_ns_ += static_cast<double>(rows_ * basis_.block()) * (10 + size / 2);
    if (steps_ < least_steps_ || unchecked_ns_ < 3 * size * size * (100 + size)) return false;
    unchecked_ns_ = 0;
    return true;
  }

  bool has_converged(const DenseSpectrum& ritz) {
    if (basis_.block() == 0) return true;
    const double largest = ritz.values.head(count_).cwiseAbs().maxCoeff();
    target_ = std::max(estimate_margin * options_.tol * largest, 4 * epsilon * options_.norm);
    const Matrix residuals = basis_.coupling().lazyProduct(ritz.vectors.leftCols(count_));
    const double worst = residuals.colwise().norm().maxCoeff();
    if (worst > target_)
      advance(std::log(worst / options_.norm) / std::log(target_ / options_.norm));
    return worst <= target_ && steps_ >= least_steps_;
  }

  // Unwanted pairs next to the wanted ones are kept too, since they widen the gap that sets the
  // rate of convergence.
  void restart(const DenseSpectrum& ritz) {
    const Index kept = count_ + (basis_.size() - count_) / 3;
    basis_.restart(ritz.vectors.leftCols(kept), ritz.values.head(kept));
  }

  Index rows_;
  Index count_;
  const LanczosOptions& options_;
  LanczosBasis basis_;
  Index capacity_ = 0;
  double target_ = 0.01 * options_.tol * options_.norm;  // until the eigenvalues are known
  double unchecked_ns_ = 0;
  Index products_ = 0;
  Index steps_ = 0;
  Index first_round_ = 0;
  Index least_steps_ = 0;
  Vector searched_values_;  // when the block was last widened
};

}  // namespace

RitzPairs lanczos(const Operator& op, const Matrix& known, Index count,
                  const LanczosOptions& options) {
  return Search(op, known, count, options).run();
}

}  // namespace fiedler
