#include "spectrum/sparse/route.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/machine.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "spectrum/polynomial.hpp"
#include "spectrum/sparse/shift_invert.hpp"

namespace fiedler {
namespace {

// The share of the best time so far that may go into learning whether another method is faster.
constexpr double scouting_share = 0.1;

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

class Router {
 public:
  Router(const HierarchicalProblem& problem, Interval bounds, const RowScales& rows, double front,
         Index count, const EigsOptions& options)
      : problem_(problem),
        product_(problem.matrix),
        mass_(problem.mass == nullptr ? nullptr : std::make_unique<SparseProduct>(*problem.mass)),
        pencil_{product_, mass_.get(), bounds, problem.known, count, options},
        rows_(rows),
        front_(front) {}

  Found run(EigsMethod method) {
    switch (method) {
      case EigsMethod::automatic:
        return by_forecast();
      case EigsMethod::dense:
        return dense_pairs(pencil_);
      case EigsMethod::shift_invert:
        return by_shift_invert();
      case EigsMethod::hierarchical:
        return by_hierarchy();
      default:
        inverse_.reset();
        return mass_ ? in_standard_form(method) : by_products(pencil_, method);
    }
  }

 private:
  // The spectrum as far as a survey of about this cost sees it.
  SpectrumSketch sketch(double nanoseconds) {
    if (mass_) {  // a survey would need solves with it
      const double guess = pencil_.bounds.magnitude() * static_cast<double>(pencil_.count) /
                           static_cast<double>(product_.size());
      return {0, guess, guess, pencil_.bounds.high, false};
    }
    if (!survey_) survey_.emplace(product_, problem_.known, pencil_.count, pencil_.options.seed);
    const double steps = std::min(nanoseconds / product_.nanoseconds(), 1e4);
    return bounded_sketch(pencil_, *survey_, static_cast<Index>(steps));
  }

  // Orders the matrix, as carefully as the time that is to be beaten allows. Returns the time that
  // is then left to spend on shift-invert.
  double analyze(double rival_ns) {
    if (!inverse_) {
      inverse_.emplace(problem_.matrix, problem_.mass);
      // Nested dissection leaves about this much of the fill of a large mesh.
      const Fill& fill = inverse_->fill();
      const Fill hoped{fill.rows, 0.6 * fill.entries, Fill::dissected_share * fill.flops};
      const double with_dissection =
          ShiftedInverse::dissection_ns(problem_.matrix) + shift_invert_ns(pencil_, hoped);
      if (with_dissection < std::min(rival_ns, shift_invert_ns(pencil_, fill))) inverse_->dissect();
    }
    return shift_invert_ns(pencil_, inverse_->fill());
  }

  // An unresolved sketch makes the filter look better than it is.
  double filtered_ns(double rival_ns) {
    if (!with_filter_) return INFINITY;
    const SpectrumSketch seen = sketch(scouting_share * rival_ns);
    return seen.resolved ? chebyshev_ns(pencil_, seen, product_) : INFINITY;
  }

  // Each forecast has a price, so it is made only if the others leave it a chance to matter.
  Found by_forecast() {
    if (suits_dense(product_.size(), problem_.known.cols() + pencil_.count)) {
      return dense_pairs(pencil_);
    }
    const double hierarchy_ns =
        with_hierarchy_
            ? 1e9 * hierarchical_seconds(problem_.matrix, pencil_.count, pencil_.options.tol)
            : INFINITY;
    const double ordering_ns = ShiftedInverse::ordering_ns(problem_.matrix);
    double factored_ns =
        ordering_ns + shift_invert_ns(pencil_, Fill::of_mesh(problem_.matrix, front_));
    const auto unfactored_ns = [&] {
      return std::min(filtered_ns(std::min(factored_ns, hierarchy_ns)), hierarchy_ns);
    };
    if (factored_ns < unfactored_ns() || ordering_ns < scouting_share * unfactored_ns()) {
      factored_ns = analyze(unfactored_ns());
      if (inverse_->fill().bytes() > Fill::memory_share * memory_limit()) factored_ns = INFINITY;
      if (factored_ns < unfactored_ns()) return by_shift_invert();
    }
    const double own_ns = filtered_ns(std::min(factored_ns, hierarchy_ns));
    if (hierarchy_ns < own_ns) return by_hierarchy();
    if (mass_) return by_shift_invert();
    return by_filter_on_trial(std::min(factored_ns, hierarchy_ns) / own_ns);
  }

  // The filter's forecast is the least sure, since the eigenvalues may crowd at the last one. So it
  // gives way once it has taken as long as the next best method would.
  Found by_filter_on_trial(double times_forecast) {
    constexpr double least_trial = 4;
    const double products = std::max(times_forecast, least_trial) *
                            static_cast<double>(chebyshev_vectors(pencil_.count));
    inverse_.reset();
    // The ratio is not a number if no method has a forecast. Then the filter is all that is left.
    if (!(products < static_cast<double>(pencil_.options.max_products))) {
      return by_products(pencil_, EigsMethod::chebyshev);
    }
    EigsOptions trial = pencil_.options;
    trial.max_products = static_cast<Index>(products);
    Found found =
        by_products({product_, nullptr, pencil_.bounds, pencil_.known, pencil_.count, trial},
                    EigsMethod::chebyshev);
    if (found.pairs.converged) return found;
    found = {};
    with_filter_ = false;
    found = by_forecast();
    found.pairs.products += trial.max_products;
    return found;
  }

  // No factor may follow these methods, so they go on as far as the softest row asks.
  Found by_products(Pencil pencil, EigsMethod method) {
    pencil.floor = rows_.softest_level();
    if (method == EigsMethod::lanczos) return lanczos_pairs(pencil, Panel::widest);
    if (!survey_) survey_.emplace(pencil.matrix, pencil.known, pencil.count, pencil.options.seed);
    return chebyshev_pairs(pencil, *survey_);
  }

  Found in_standard_form(EigsMethod method) {
    const StandardForm form(product_, *problem_.mass);
    // Its bounds are not known, so they are surveyed, with room for the survey's error.
    const Interval ends = DensitySurvey(form, problem_.known, 1, pencil_.options.seed).ends(30);
    const double norm = 1.5 * ends.magnitude();
    const Interval bounds{pencil_.bounds.low < 0 ? -norm : 0, norm};
    Found found = by_products(
        {form, nullptr, bounds, problem_.known, pencil_.count, pencil_.options}, method);
    survey_.reset();
    form.restore(found.pairs.vectors);
    found.pairs.residuals.resize(0);
    return found;
  }

  Found by_shift_invert() {
    const SpectrumSketch seen = sketch(scouting_share * analyze(INFINITY));
    survey_.reset();
    return shift_invert_pairs(pencil_, *inverse_, seen);
  }

  Found by_hierarchy() {
    inverse_.reset();
    survey_.reset();
    HierarchicalResult result =
        hierarchical_pairs(problem_, pencil_.count, pencil_.lanczos_options(Panel::widest));
    if (result.pairs) return {std::move(*result.pairs), EigsMethod::hierarchical, result.detail};
    with_hierarchy_ = false;
    Found found = by_forecast();
    if (pencil_.options.method == EigsMethod::hierarchical) {
      found.warning = fmt::format("the method '{}' ran in place of 'hierarchical': {}",
                                  name(found.method), result.detail);
    }
    return found;
  }

  const HierarchicalProblem& problem_;
  SparseProduct product_;
  std::unique_ptr<const SparseProduct> mass_;
  Pencil pencil_;
  const RowScales& rows_;
  double front_;
  bool with_hierarchy_ = true;  // until it has failed
  bool with_filter_ = true;
  std::optional<DensitySurvey> survey_;
  std::optional<ShiftedInverse> inverse_;
};

}  // namespace

Found sparse_pairs(const HierarchicalProblem& problem, Interval bounds, const RowScales& rows,
                   double front, Index count, const EigsOptions& options) {
  return Router(problem, bounds, rows, front, count, options).run(options.method);
}

}  // namespace fiedler
