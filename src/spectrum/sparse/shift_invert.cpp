#include "spectrum/sparse/shift_invert.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "krylov/filtered.hpp"
#include "spectrum/sparse/slicing.hpp"

namespace fiedler {
namespace {

// Rounding errors grow with the ratio of the filter's largest value to its smallest wanted one.
constexpr double tallest_filter = 1e4;

// How far the shift lies below the lowest eigenvalue, as a share of the way up to the cut-off. A
// near shift separates best, but a polynomial's height then limits its degree.
double shift_share(Index degree) {
  return std::min(0.04 * std::pow(static_cast<double>(degree), 2), 0.8);
}

// The same for a cut-off that may be far too high.
constexpr double blind_shift_share = 1e-3;

// Steps of a survey of the inverse.
constexpr double usual_survey = 16;
constexpr Index longest_survey = 40;

// Lanczos on blocks of this many vectors, and a polynomial of the inverse of this degree. A wide
// block and a high degree suit a factor whose solves are dear or cheap beside the basis.
struct Scheme {
  Index block = Panel::widest;
  Index degree = 1;

  [[nodiscard]] Index expected_size(Index count) const {
    const double share = 1 + 1.6 / std::pow(static_cast<double>(degree), 0.8);
    return static_cast<Index>(share * static_cast<double>(count + 6 * block));
  }

  [[nodiscard]] double nanoseconds(const Pencil& pencil, const Fill& fill) const {
    const Index size = expected_size(pencil.count);
    return static_cast<double>(size * degree) / static_cast<double>(block) * fill.solve_ns(block) +
           basis_ns(pencil.matrix.size(), size, pencil.count, block);
  }

  // The same with a price on memory, once the basis and the panels take more than an ample amount.
  [[nodiscard]] double price(const Pencil& pencil, const Fill& fill) const {
    constexpr double ample_bytes = 5e8;
    const auto columns = static_cast<double>(expected_size(pencil.count) + 6 * block);
    const double bytes = sizeof(double) * fill.rows * columns;
    return nanoseconds(pencil, fill) * std::max(bytes / ample_bytes, 1.0);
  }
};

// What has not converged by then is stiff, and is left to stiff.hpp.
Index most_products(const Pencil& pencil) {
  return std::min(pencil.options.max_products, 12 * Scheme().expected_size(pencil.count));
}

Scheme best_scheme(const Pencil& pencil, const Fill& fill) {
  constexpr Index highest_degree = 16;
  Scheme best;
  for (Index block = 2; block <= Panel::widest; block *= 2) {
    for (Scheme next{block, 1}; next.degree <= highest_degree; ++next.degree) {
      if (next.price(pencil, fill) < best.price(pencil, fill)) best = next;
    }
  }
  return best;
}

double one_shift_ns(const Pencil& pencil, const Fill& fill) {
  return fill.factor_ns() + best_scheme(pencil, fill).nanoseconds(pencil, fill);
}

// The inverse has no eigenvalue above 0, and all of A's large ones map close to 0. So the damped
// interval ends just where the polynomial's last root falls on 0.
Filter design(const SpectrumSketch& sketch, double shift, Index degree) {
  const double cutoff = -1 / (sketch.cutoff - shift);
  const double root = std::cos(std::numbers::pi / 2 / static_cast<double>(degree));
  const Filter filter{
      -1 / (sketch.lowest - shift), {cutoff, -cutoff * (1 - root) / (1 + root)}, degree};
  return degree > 1 && filter.height() > tallest_filter ? design(sketch, shift, degree - 1)
                                                        : filter;
}

// Factors at the shift that is `distance` below `lowest`, or as much further as it takes.
double factor_below(const Pencil& pencil, ShiftedInverse& inverse, double lowest, double distance) {
  distance = std::max(distance, 0.1 * rounding_level * pencil.bounds.magnitude());
  while (!inverse.factor(lowest - distance)) {
    distance *= 16;
    if (distance > pencil.bounds.magnitude() / rounding_level) refuse_indefinite_mass();
  }
  return lowest - distance;
}

SpectrumSketch survey_inverse(const Pencil& pencil, const ShiftedInverse& inverse, double shift,
                              Index& products) {
  const ShiftedInverse::Ordered ordered(inverse);
  DensitySurvey survey(ordered, ordered.enter(pencil.known), pencil.count, pencil.options.seed,
                       best_scheme(pencil, inverse.fill()).block);
  const SpectrumSketch seen = survey.refine(longest_survey);
  products += survey.products();
  const auto eigenvalue = [&](double value) {
    return shift - 1 / std::min(value, rounding_level * seen.lowest);
  };
  return {pencil.known.cols() > 0 ? 0 : eigenvalue(seen.lowest), eigenvalue(seen.last),
          eigenvalue(seen.cutoff), pencil.bounds.high, seen.resolved};
}

// Leaves the inverse factored at a good shift, and the sketch resolved. A survey of the inverse
// sees well only within a few decades of the shift's distance, so it may take several.
double place_shift(const Pencil& pencil, ShiftedInverse& inverse, SpectrumSketch& sketch,
                   Index& products) {
  constexpr int most_surveys = 6;
  const bool cheap = inverse.fill().factor_ns() < 0.1 * one_shift_ns(pencil, inverse.fill());
  const double share = shift_share(best_scheme(pencil, inverse.fill()).degree);
  for (int surveys = 0; !sketch.resolved && surveys < most_surveys; ++surveys) {
    // Most matrices whose lowest eigenvalue is unclear are semidefinite.
    if (surveys == 0 && sketch.last > 0) sketch.lowest = std::max(sketch.lowest, 0.0);
    const double shift = factor_below(pencil, inverse, sketch.lowest,
                                      blind_shift_share * (sketch.cutoff - sketch.lowest));
    sketch = survey_inverse(pencil, inverse, shift, products);
    const double height = (sketch.cutoff - shift) / (sketch.lowest - shift);
    const double ideal = 1 + 1 / share;
    const Interval kept =
        cheap ? Interval{ideal / 1.5, 1.5 * ideal} : Interval{1.5, tallest_filter};
    if (sketch.resolved && height > kept.low && height < kept.high) return shift;
  }
  return factor_below(pencil, inverse, sketch.lowest, share * (sketch.cutoff - sketch.lowest));
}

// With t = -1 / (lambda - shift), the residual of A is (lambda_j - lambda) on eigenvector j, which
// is at most 1 / |t_j|. The polynomial's slope at its root bounds the product of the two.
FilteredPairs run_filter(const Pencil& pencil, const ShiftedInverse& inverse, double shift,
                         const Filter& filter, Index spent) {
  const auto degree = static_cast<double>(filter.degree);
  const FilterGoal goal{
      [&](double first, double last) {
        return pencil.allowed(shift - 1 / first, shift - 1 / last);
      },
      2 * degree / std::sin(std::numbers::pi / 2 / degree) / filter.damped.width(),
      -1 / filter.damped.low};
  const Scheme scheme{best_scheme(pencil, inverse.fill()).block, filter.degree};
  LanczosOptions options = pencil.lanczos_options(scheme.block, spent);
  options.expected_size = scheme.expected_size(pencil.count);
  options.max_products = most_products(pencil) - spent;
  const ShiftedInverse::Ordered ordered(inverse);
  FilteredPairs found =
      filtered_lanczos(ordered, filter, goal, ordered.enter(pencil.known), pencil.count, options);
  ordered.leave(found.pairs.vectors);
  return found;
}

Found with_one_shift(const Pencil& pencil, ShiftedInverse& inverse, SpectrumSketch sketch) {
  Index spent = 0;
  const double shift = place_shift(pencil, inverse, sketch, spent);
  sketch.lowest = std::max(sketch.lowest, std::nextafter(shift, INFINITY));
  sketch.cutoff = std::max(sketch.cutoff, 2 * sketch.lowest - shift);
  for (;; sketch.cutoff += sketch.cutoff - shift) {
    const Filter filter = design(sketch, shift, best_scheme(pencil, inverse.fill()).degree);
    auto [pairs, cutoff_too_low] = run_filter(pencil, inverse, shift, filter, spent);
    spent = pairs.products += spent;
    if (cutoff_too_low && spent < most_products(pencil)) continue;
    pairs.converged &= !cutoff_too_low;

    const auto inverse_iteration = [&](Block x) {
      if (pencil.mass != nullptr) pencil.mass->multiply(Matrix(x), x);
      inverse.solve_left(x);
      inverse.solve_right(x);
    };
    settle(pencil, inverse_iteration, pairs);
    const double error = std::max(pairs.residuals.norm(), pencil.floor);
    constexpr double unnoticed_ns = 2e8;
    const Fill& fill = inverse.fill();
    if (pairs.converged &&
        fill.factor_ns() < std::max(unnoticed_ns, 0.05 * one_shift_ns(pencil, fill))) {
      pairs.converged = !skips_a_value(inverse, shift, pencil.known.cols(), pairs.values, error);
    }
    return {std::move(pairs), EigsMethod::shift_invert,
            fmt::format("one factor of {:.3g} entries, and a filter of degree {} on {} vectors",
                        inverse.fill().entries, filter.degree, spent)};
  }
}

}  // namespace

double shift_invert_ns(const Pencil& pencil, const Fill& fill) {
  return usual_survey * fill.solve_ns(2) +
         std::min(one_shift_ns(pencil, fill), slicing_ns(pencil, fill));
}

bool skips_a_value(ShiftedInverse& inverse, double shift, Index known, const Vector& values,
                   double error) {
  // A factor by row sums has no dense blocks, so on a volume it costs many Cholesky factors.
  const Fill& fill = inverse.fill();
  const double solves_ns =
      static_cast<double>(Scheme().expected_size(values.size())) / Panel::widest * fill.solve_ns();
  if (inverse.has_row_sums() && fill.row_sums_ns() > std::max(2e7, fill.factor_ns() + solves_ns))
    return false;
  const double last = values.maxCoeff();
  const double slack = 2 * error + 1e-5 * (last - shift);  // the factor has errors of its own
  if (!(last - 2 * slack > shift)) return false;
  const std::optional<Index> below = inverse.factor_indefinite(last - 2 * slack);
  return below && *below > known + (values.array() < last - slack).count();
}

SpectrumSketch checked_by_inertia(const Pencil& pencil, ShiftedInverse& inverse,
                                  SpectrumSketch guess) {
  constexpr int most_counts = 3;
  const auto wanted = static_cast<double>(values_below_cutoff(pencil.count));
  const auto count = static_cast<double>(pencil.count);
  guess.resolved = false;
  for (int counts = 0; counts < most_counts && !guess.resolved; ++counts) {
    const std::optional<Index> below = inverse.factor_indefinite(guess.cutoff);
    if (!below) break;
    const auto found = static_cast<double>(*below);
    guess.resolved = found >= (count + wanted) / 2 && found <= 2 * wanted - count;
    guess.last = guess.cutoff * count / std::max(found, 1.0);
    if (!guess.resolved) guess.cutoff *= wanted / std::max(found, 1.0);
  }
  return guess;
}

Found shift_invert_pairs(const Pencil& pencil, ShiftedInverse& inverse, SpectrumSketch sketch) {
  if (slicing_ns(pencil, inverse.fill()) < one_shift_ns(pencil, inverse.fill())) {
    Index spent = 0;
    if (!sketch.resolved) place_shift(pencil, inverse, sketch, spent);
    if (std::optional<Found> found = sliced_pairs(pencil, inverse, sketch)) {
      found->pairs.products += spent;
      return std::move(*found);
    }
  }
  return with_one_shift(pencil, inverse, sketch);
}

}  // namespace fiedler
