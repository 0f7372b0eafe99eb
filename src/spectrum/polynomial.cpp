#include "spectrum/polynomial.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/ranks/across.hpp"
#include "krylov/filtered.hpp"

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

}  // namespace

Index chebyshev_vectors(Index count) { return count * 4 / 3 + 11 * Panel::widest; }

SpectrumSketch bounded_sketch(const Pencil& pencil, DensitySurvey& survey, Index most_steps) {
  SpectrumSketch sketch = survey.refine(most_steps);
  sketch.highest = std::min(sketch.highest, pencil.bounds.high);
  sketch.lowest = pencil.known.cols() > 0 ? 0 : std::max(sketch.lowest, pencil.bounds.low);
  return sketch;
}

double chebyshev_ns(const Pencil& pencil, const SpectrumSketch& sketch,
                    const SparseProduct& product) {
  const Index size = chebyshev_vectors(pencil.count);
  const Index degree = design(sketch).degree;
  return static_cast<double>(size * degree) / Panel::widest * product.step_nanoseconds(degree) +
         basis_ns(pencil.matrix.size(), size, pencil.count);
}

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
    return {std::move(pairs), EigsMethod::chebyshev,
            fmt::format("a filter of degree {} on {} vectors, after a survey of {} steps",
                        filter.degree, spent, survey.steps())};
  }
}

Found sharded_pairs(const Pencil& pencil) {
  const Index n = across::sum(pencil.matrix.ranks(), pencil.matrix.size());
  const bool small = suits_dense(n, pencil.known.cols() + pencil.count);
  const EigsMethod method = pencil.options.method;
  if (method == EigsMethod::lanczos || (method == EigsMethod::automatic && small)) {
    return lanczos_pairs(pencil, Panel::widest);
  }
  DensitySurvey survey(pencil.matrix, pencil.known, pencil.count, pencil.options.seed);
  return chebyshev_pairs(pencil, survey);
}

}  // namespace fiedler
