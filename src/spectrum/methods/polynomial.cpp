#include "spectrum/methods/polynomial.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/costs.hpp"
#include "core/ranks/row_space.hpp"
#include "krylov/filtered.hpp"
#include "spectrum/sparse/cholesky.hpp"

namespace fiedler {
namespace {

// Beyond this a survey's tridiagonal matrix costs more than its products on a small graph.
constexpr Index longest_survey = 20'000;

// A taller filter needs a smaller basis and more products, and magnifies rounding errors.
constexpr double filter_height = 300;

// The degree is odd, so that an eigenvalue above the estimated top is never taken for a small one.
Filter design(const SpectrumSketch& sketch) {
  Filter filter{sketch.lowest, {sketch.cutoff, sketch.highest}, 1};
  if (filter.damped.width() > sketch.cutoff - sketch.lowest && sketch.cutoff > sketch.lowest) {
    const double degree = std::acosh(filter_height) / filter.growth();
    filter.degree = static_cast<Index>(std::min<double>(degree, 2 * longest_survey)) | 1;
  }
  return filter;
}

// About how many vectors the filter is applied to.
Index chebyshev_vectors(Index count) { return count * 4 / 3 + 11 * Panel::widest; }

double chebyshev_ns(const Pencil& pencil, const SpectrumSketch& sketch,
                    const SparseProduct& product) {
  const Index size = chebyshev_vectors(pencil.count);
  const Index degree = design(sketch).degree;
  return static_cast<double>(size * degree) / Panel::widest * product.step_nanoseconds(degree) +
         basis_ns(pencil.matrix.size(), size, pencil.count);
}

Found lanczos_pairs(const Pencil& pencil, Index best_block) {
  const Index block = std::max(std::clamp<Index>(pencil.count / 8, 2, 8), best_block);
  return {lanczos(pencil.matrix, pencil.known, pencil.count, pencil.lanczos_options(block)),
          EigsMethod::lanczos};
}

// The survey, which is of the pencil's matrix, goes on as far as it must.
Found chebyshev_pairs(const Pencil& pencil, DensitySurvey& survey) {
  SpectrumSketch sketch = bounded_sketch(pencil, survey, longest_survey);
  // A survey that never resolves has met a stiff spectrum, where one filter takes thousands of
  // products and gains little.
  const Index most_products =
      sketch.resolved || survey.steps() < longest_survey
          ? pencil.options.max_products
          : std::min(pencil.options.max_products, 3 * chebyshev_vectors(pencil.count));
  for (Index spent = 0;; sketch.cutoff += sketch.cutoff - sketch.lowest) {
    const Filter filter = design(sketch);
    if (filter.degree == 1) {
      return {lanczos_pairs(pencil, Panel::widest).pairs, EigsMethod::chebyshev,
              "no filter, since the wanted eigenvalues reach far into the spectrum"};
    }
    const FilterGoal goal{[&](double first, double last) { return pencil.allowed(first, last); },
                          sketch.highest - sketch.lowest, sketch.cutoff - sketch.lowest};
    LanczosOptions options = pencil.lanczos_options(Panel::widest, spent);
    options.max_products = most_products - spent;
    options.expected_size = chebyshev_vectors(pencil.count);
    auto [pairs, cutoff_too_low] =
        filtered_lanczos(pencil.matrix, filter, goal, pencil.known, pencil.count, options);
    spent = pairs.products += spent;
    if (cutoff_too_low && spent < most_products) continue;
    pairs.converged &= !cutoff_too_low;

    const ChebyshevSeries series = filter.of(pencil.matrix);
    settle(
        pencil, [&](Block x) { series.multiply(Matrix(x), x); }, pairs);
    // The surveyed top is no bound. A long filter magnifies an eigenvector above it until that
    // drowns all others, and it has a small residual.
    const double passed = 2 * sketch.cutoff - sketch.lowest + rounding_level * sketch.highest;
    pairs.converged &= pairs.values.maxCoeff() <= passed;
    return {std::move(pairs), EigsMethod::chebyshev,
            fmt::format("a filter of degree {} on {} vectors, after a survey of {} steps",
                        filter.degree, spent, survey.steps())};
  }
}

// G^-1 A G^-T, for a mass G G'. It has the eigenvalues of the pencil.
class StandardForm final : public Operator {
 public:
  StandardForm(const Operator& matrix, const SparseMatrix& mass)
      : matrix_(matrix), factor_(mass, nullptr) {
    if (!factor_.factor(0)) refuse_indefinite_mass();
  }

  [[nodiscard]] Index size() const override { return matrix_.size(); }

  void multiply(ConstBlock x, Block y) const override {
    Matrix original = x;
    restore(original);
    matrix_.multiply(original, y);
    factor_.solve_left(y);
  }

  /// Turns its eigenvectors into those of the pencil.
  void restore(Block x) const { factor_.solve_right(x); }

 private:
  const Operator& matrix_;
  ShiftedInverse factor_;
};

// Runs a method that knows no mass.
template <class Solve>
Found in_standard_form(const EigenSearch& search, const Solve& solve) {
  const Pencil& pencil = search.pencil;
  const StandardForm form(pencil.matrix, *search.offers.mass);
  // Its bounds are not known, so they are surveyed, with room for the survey's error.
  const Interval ends = DensitySurvey(form, pencil.known, 1, pencil.options.seed).ends(30);
  const double norm = 1.5 * ends.magnitude();
  Found found = solve({form,
                       nullptr,
                       {pencil.bounds.low < 0 ? -norm : 0, norm},
                       pencil.known,
                       pencil.count,
                       pencil.options,
                       search.to_softest_row().floor});
  form.restore(found.pairs.vectors);
  found.pairs.residuals.resize(0);
  return found;
}

class LanczosMethod final : public EigenMethod {
 public:
  using EigenMethod::EigenMethod;

  // The products of a sparse matrix are so cheap that a filter always pays.
  double cost(double /*rival_ns*/) override {
    if (offers_.rows == nullptr) {
      // Fitted to the crescent, two moons and the Swiss roll.
      if (!(search_.last_value > 0)) return last_resort;
      const double products =
          static_cast<double>(pencil_.count + 10) *
          (1 - 0.35 * std::log10(pencil_.options.tol) / std::sqrt(search_.last_value));
      return products * static_cast<double>(pencil_.matrix.size()) *
             (costs::narrow_kernel_row + 30);
    }
    const Index n = RowSpace(pencil_.matrix.ranks()).sum(pencil_.matrix.size());
    return suits_dense(n, pencil_.known.cols() + pencil_.count) ? 0 : never;
  }

  Found run(double /*rival_ns*/) override {
    const auto solve = [&](const Pencil& pencil) {
      return lanczos_pairs(pencil, offers_.best_block);
    };
    return pencil_.mass != nullptr ? in_standard_form(search_, solve)
                                   : solve(search_.to_softest_row());
  }
};

class ChebyshevMethod final : public EigenMethod {
 public:
  using EigenMethod::EigenMethod;

  // An unresolved sketch makes the filter look better than it is.
  double cost(double rival_ns) override {
    if (pencil_.mass != nullptr || offers_.rows == nullptr) return never;
    if (offers_.product == nullptr || rival_ns == 0) return forecast_;
    const SpectrumSketch seen = search_.sketch(scouting_share * rival_ns);
    if (seen.resolved) forecast_ = chebyshev_ns(pencil_, seen, *offers_.product);
    return forecast_;
  }

  // The forecast is unsure, since the eigenvalues may crowd at the last one. So the filter gives
  // way once it has taken as long as its rival would.
  Found run(double rival_ns) override {
    constexpr double least_trial = 4;
    if (pencil_.mass != nullptr) {
      return in_standard_form(search_, [](const Pencil& pencil) {
        DensitySurvey survey(pencil.matrix, pencil.known, pencil.count, pencil.options.seed);
        return chebyshev_pairs(pencil, survey);
      });
    }
    const double products = std::max(rival_ns / forecast_, least_trial) *
                            static_cast<double>(chebyshev_vectors(pencil_.count));
    EigsOptions options = pencil_.options;
    const bool on_trial =
        rival_ns < last_resort && products < static_cast<double>(options.max_products);
    if (on_trial) options.max_products = static_cast<Index>(products);
    Found found = chebyshev_pairs({pencil_.matrix, nullptr, pencil_.bounds, pencil_.known,
                                   pencil_.count, options, search_.to_softest_row().floor},
                                  search_.survey());
    if (!on_trial || found.pairs.converged) return found;
    return Found::given_way(found.method, "the filter was too slow", options.max_products);
  }

 private:
  double forecast_ = last_resort;
};

}  // namespace

SpectrumSketch bounded_sketch(const Pencil& pencil, DensitySurvey& survey, Index most_steps) {
  SpectrumSketch sketch = survey.refine(most_steps);
  sketch.highest = std::min(sketch.highest, pencil.bounds.high);
  sketch.lowest = pencil.known.cols() > 0 ? 0 : std::max(sketch.lowest, pencil.bounds.low);
  return sketch;
}

std::unique_ptr<EigenMethod> lanczos_method(EigenSearch& search) {
  return std::make_unique<LanczosMethod>(search);
}

std::unique_ptr<EigenMethod> chebyshev_method(EigenSearch& search) {
  return std::make_unique<ChebyshevMethod>(search);
}

}  // namespace fiedler
