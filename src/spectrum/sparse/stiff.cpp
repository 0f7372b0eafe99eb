#include "spectrum/sparse/stiff.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/machine.hpp"
#include "core/memory.hpp"
#include "core/sampling.hpp"
#include "core/tall.hpp"
#include "spectrum/sparse/refinement.hpp"
#include "spectrum/sparse/shift_invert.hpp"

namespace fiedler {
namespace {

// A power of four near the middle of the magnitudes that are not 0.
double typical_size(const Vector& diagonal) {
  std::vector<double> sizes;
  for (const double entry : diagonal) {
    if (entry != 0) sizes.push_back(std::abs(entry));
  }
  if (sizes.empty()) return 1;
  const int exponent = std::ilogb(median(Vector::Map(sizes.data(), std::ssize(sizes))));
  const int needed = std::ilogb(diagonal.cwiseAbs().maxCoeff()) - 1000;
  return std::ldexp(1.0, std::max({exponent, needed, -1000}) / 2 * 2);
}

// The known vectors have the inverse's largest eigenvalue, by any factor. Lanczos lets its basis
// drift as far as the eigenvalues that it sees allow, so this turns theirs into 0.
class DeflatedInverse final : public Operator {
 public:
  DeflatedInverse(const Operator& inverse, const Matrix& known)
      : inverse_(inverse), known_(known) {}

  [[nodiscard]] Index size() const override { return inverse_.size(); }

  void multiply(ConstBlock x, Block y) const override {
    if (known_.cols() == 0) return inverse_.multiply(x, y);
    Matrix clear = x;
    subtract_product(known_, inner_products(known_, clear), clear);
    inverse_.multiply(clear, y);
    subtract_product(known_, inner_products(known_, y), y);
  }

 private:
  const Operator& inverse_;
  const Matrix& known_;
};

// Lanczos on the inverse, with a shift that it moves until it suits the values that it sees.
class ShiftSearch {
 public:
  ShiftSearch(const StiffPencil& pencil, ShiftedInverse& inverse, Index count,
              const EigsOptions& options)
      : pencil_(pencil),
        inverse_(inverse),
        count_(count),
        options_(options),
        tol_(aimed_tolerance(options.tol)),
        tallest_(std::clamp(1e13 * tol_, 30.0, 1e4)) {
    // The k-th diagonal entry over its mass is about an upper bound on the k-th eigenvalue.
    const Eigen::ArrayXd masses = pencil.mass.diagonal();
    Vector ratios = (masses > 0).select(pencil.matrix.diagonal().array().abs() / masses, HUGE_VAL);
    largest_ratio_ = (masses > 0).select(ratios, 0).maxCoeff();
    const Index k = pencil.known.cols() + count;
    std::ranges::nth_element(ratios, ratios.begin() + k - 1);
    const double share = static_cast<double>(k) / static_cast<double>(ratios.size());
    distance_ = 1e-3 * share * (ratios[k - 1] > 0 && ratios[k - 1] < 1e200 ? ratios[k - 1] : 1);

    // A shift that the stiffest row loses takes a factor by row sums, which has no dense blocks. On
    // a large volume that costs hours, so a mere guess stays clear of it.
    const Fill& fill = inverse.fill();
    const double kept = 10 * ShiftedInverse::least_shift_share * largest_ratio_;
    if (fill.row_sums_ns() > 4 * fill.factor_ns() && kept < tallest_ * distance_) {
      distance_ = std::max(distance_, kept);
    }
  }

  [[nodiscard]] double shift() const { return lowest_ - distance_; }
  [[nodiscard]] Index products() const { return products_; }
  [[nodiscard]] Index factors() const { return factors_; }

  // Vectors for `count` pairs and up to `guards` more. The inverse is left factored at the shift.
  Matrix run(Index guards) {
    constexpr int most_rounds = 12;
    for (int round = 1;; ++round) {
      factor();
      const RitzPairs ritz = search(guards, round == most_rounds);
      const Vector inverses = -ritz.values;
      const Index kept = (inverses.array() > 1e-8 * inverses[count_ - 1]).count();
      Matrix x = ritz.vectors.middleCols(pencil_.known.cols(), std::max(kept, count_));
      inverse_.solve_right(x);
      clear_faint_rows(x);
      x = pencil_.mass * x;
      inverse_.solve_left(x);
      inverse_.solve_right(x);
      for (auto column : x.colwise()) column /= column.cwiseAbs().maxCoeff();

      const Index seen = (inverses.head(count_).array() > resolved_share * inverses[0]).count();
      if (seen == count_) highest_ = std::min(highest_, shift() + 1 / inverses[count_ - 1]);
      set_least_distance(x.leftCols(seen), inverses.head(seen));
      if (seen < count_ && distance_ >= largest_ratio_) {
        refuse("the mass leaves only {} finite eigenvalues; k must be at most that",
               pencil_.known.cols() + seen);
      }
      const bool spent = round == most_rounds || products_ >= options_.max_products;
      if (spent || (!given_up_ && suits(inverses))) return x;
      move_shift(inverses);
      if (seen < count_) distance_ = std::min(distance_, largest_ratio_);
    }
  }

 private:
  // Lanczos sees the inverse's eigenvalues down to about this share of the largest.
  static constexpr double resolved_share = 1e-11;

  void factor() {
    constexpr int most_tries = 40;
    double growth = 4;
    for (int tries = 0; ++factors_, !inverse_.factor(shift()); ++tries) {
      distance_ *= growth *= 2;
      if (tries == most_tries || !std::isfinite(distance_)) {
        refuse("the matrix must be positive definite on the null space of the mass");
      }
    }
  }

  RitzPairs search(Index guards, bool to_the_end) {
    Matrix known = pencil_.mass * pencil_.known;
    inverse_.solve_left(known);
    for (auto column : known.colwise()) column.stableNormalize();
    const Index sought = std::min(count_ + guards, inverse_.size() - known.cols());
    LanczosOptions options{0, tol_, Panel::widest, 0, options_.seed + factors_};
    options.expected_size = 5 * sought / 2 + 4 * Panel::widest;
    options.max_products = std::min(options_.max_products - products_, 12 * options.expected_size);
    given_up_ = false;
    options.target = [&](const Vector& values, Index /*products*/) -> std::optional<double> {
      given_up_ = !to_the_end && !suits(-values);
      if (given_up_) return {};
      const double last = values[count_ - 1];
      const double largest =
          std::max(std::abs(shift() - 1 / values[0]), std::abs(shift() - 1 / last));
      return 0.25 * tol_ * largest * last * last;
    };
    RitzPairs ritz = lanczos(DeflatedInverse(inverse_, known), known, sought, options);
    products_ += ritz.products;
    return ritz;
  }

  // Where the mass is tiny, the slightest error of Lanczos is a huge entry. The next solve finds
  // such entries from their neighbours.
  void clear_faint_rows(Matrix& x) const {
    constexpr double faint_root = 1e-8;
    const Eigen::ArrayXd roots = pencil_.mass.diagonal().cwiseSqrt();
    for (auto column : x.colwise()) {
      const Eigen::ArrayXd sizes = roots * column.array().abs();
      column = (roots < faint_root && sizes < faint_root * sizes.maxCoeff()).select(0, column);
    }
  }

  // Nearer than this, rounding would spoil the factor, or with row sums the vectors themselves.
  void set_least_distance(const ConstBlock& x, const Vector& inverses) {
    const double noise = machine_epsilon * (inverse_.has_row_sums() ? 1e4 * machine_epsilon : 16);
    const Eigen::ArrayXd needed = noise * diagonal_energies(pencil_, x);
    const Eigen::ArrayXd above = inverses.array().inverse() - distance_;
    least_distance_ = (above < needed).select(needed, 0).maxCoeff();
  }

  [[nodiscard]] double last_value(const Vector& inverses) const {
    return std::min(highest_,
                    shift() + 1 / std::max(inverses[count_ - 1], resolved_share * inverses[0]));
  }

  // A semidefinite pencil is shifted from 0.
  [[nodiscard]] double base(const Vector& inverses) const {
    return pencil_.laplacian ? 0 : std::min(shift() + 1 / inverses[0], 0.0);
  }

  [[nodiscard]] double width(const Vector& inverses) const {
    return std::max({last_value(inverses) - base(inverses), -1e-3 * base(inverses),
                     machine_epsilon * distance_});
  }

  // Too near a shift lets the first value drown the last, and too far a one separates nothing.
  [[nodiscard]] bool suits(const Vector& inverses) const {
    const double distance = base(inverses) - shift();
    return (last_value(inverses) - shift()) * inverses[0] <= tallest_ &&
           distance >= least_distance_ / 4 &&
           distance <= std::max({3 * width(inverses), 64 * least_distance_, smallest_distance});
  }

  void move_shift(const Vector& inverses) {
    const double from = base(inverses);
    const double span = width(inverses);
    // From afar the last value is an upper bound that may be far too high.
    const double share =
        span < 0.1 * (from - shift()) ? 1 / tallest_ : 3 / std::sqrt(30 * tallest_);
    distance_ = std::max({2 * share * span, least_distance_, smallest_distance / 4});
    lowest_ = from;
  }

  static constexpr double smallest_distance = 1e-100;  // its inverse is squared

  const StiffPencil& pencil_;
  ShiftedInverse& inverse_;
  Index count_;
  const EigsOptions& options_;
  double tol_;
  double tallest_;  // the ratio of the inverse's first eigenvalue to its last that keeps `tol_`
  double largest_ratio_ = 0;
  double lowest_ = 0;
  double distance_ = 0;
  double least_distance_ = 0;
  double highest_ = HUGE_VAL;  // an upper bound on the last value
  bool given_up_ = false;
  Index products_ = 0;
  Index factors_ = 0;
};

Attempt scaled_pairs(const StiffPencil& pencil, ShiftedInverse& inverse, Index count,
                     const EigsOptions& options) {
  constexpr int most_searches = 3;
  const Index known = pencil.known.cols();
  ShiftSearch search(pencil, inverse, count, options);
  RefinedPairs refined;
  Index solves = 0;
  bool complete = false;
  for (Index searches = 0, guards = 4 + count / 8; searches < most_searches && !complete;
       ++searches, guards *= 4) {
    Matrix start = search.run(guards);
    refined = refine_pairs(pencil, inverse, search.shift(), std::move(start), count, options.tol);
    solves += refined.solves;
    if (search.products() >= options.max_products) break;
    const PairErrors& errors = refined.errors;
    const double noise =
        inverse.has_row_sums() ? 0 : 8 * machine_epsilon * errors.energies.maxCoeff();
    complete = refined.worst <= refined.limit &&
               !skips_a_value(inverse, search.shift(), known, errors.values,
                              std::max(errors.bounds.maxCoeff(), noise));
  }

  Indices order = all_rows(count);
  std::ranges::stable_sort(order, {}, [&](Index j) { return refined.errors.values[j]; });
  Attempt attempt{{Vector::Zero(known + count),
                   allocate(inverse.size(), known + count),
                   Vector::Zero(known + count),
                   complete,
                   EigsMethod::shift_invert,
                   search.products() + solves,
                   {}},
                  refined.worst,
                  refined.limit};
  Eigenpairs& pairs = attempt.pairs;
  pairs.values.tail(count) = refined.errors.values(order);
  pairs.residuals.tail(count) = refined.errors.residuals(order);
  pairs.vectors.leftCols(known) = pencil.known;
  pairs.vectors.rightCols(count) = refined.vectors(Eigen::all, order);
  pairs.detail = fmt::format("shift-invert for a stiff pencil, with {} factors of {:.3g} entries",
                             search.factors(), inverse.fill().entries);
  return attempt;
}

}  // namespace

std::optional<Attempt> stiff_pairs(StiffPencil pencil, Index k, const EigsOptions& options,
                                   double most_ns) {
  // Powers of two round nothing.
  const double mass_unit = typical_size(pencil.mass.diagonal());
  const double matrix_unit = typical_size(pencil.matrix.diagonal());
  const double unit = matrix_unit / mass_unit;
  pencil.matrix /= matrix_unit;
  pencil.mass /= mass_unit;
  pencil.known *= std::sqrt(mass_unit);
  pencil.floor /= unit;
  pencil.row_floor /= unit;
  if (ShiftedInverse::ordering_ns(pencil.matrix) > most_ns) return {};

  ShiftedInverse inverse(pencil.matrix, &pencil.mass, defining_row_sums(pencil));
  const Fill& fill = inverse.fill();
  if (ShiftedInverse::dissection_ns(pencil.matrix) < std::min(fill.factor_ns(), most_ns)) {
    inverse.dissect();
  }
  if (std::isfinite(most_ns) &&
      (fill.factor_ns() > most_ns || fill.bytes() > Fill::memory_share * memory_limit())) {
    return {};
  }
  check_memory(160 * fill.rows * static_cast<double>(k), "refining the pairs of a stiff pencil",
               "ask for fewer eigenpairs");
  Attempt attempt = scaled_pairs(pencil, inverse, k - pencil.known.cols(), options);
  attempt.pairs.values *= unit;
  attempt.pairs.residuals *= unit;
  attempt.pairs.vectors /= std::sqrt(mass_unit);
  attempt.worst *= unit;
  attempt.limit *= unit;
  return attempt;
}

}  // namespace fiedler
