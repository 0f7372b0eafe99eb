#include "spectrum/sparse/slicing.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "core/costs.hpp"
#include "core/progress.hpp"

namespace fiedler {
namespace {

// A slice ends at the widest gap among this many last values.
constexpr Index overlap = 3;

Index expected_slice_basis(Index pairs) { return 5 * pairs / 2 + 11 * Panel::widest; }

double time_for(const Pencil& pencil, const Fill& fill, Index slices) {
  const Index pairs = pencil.count / slices + overlap;
  const Index size = expected_slice_basis(pairs);
  const auto count = static_cast<double>(pencil.count);
  return static_cast<double>(slices) *
             (fill.factor_ns() + static_cast<double>(size) / Panel::widest * fill.solve_ns() +
              basis_ns(pencil.matrix.size(), size, pairs)) +
         costs::multiply_add * fill.rows * count * count;
}

Index best_slices(const Pencil& pencil, const Fill& fill) {
  Index slices = 2;
  while (time_for(pencil, fill, slices + 1) < time_for(pencil, fill, slices)) ++slices;
  return slices;
}

// The pairs found so far are all that lie below `edge_`.
class Slicer {
 public:
  Slicer(const Pencil& pencil, ShiftedInverse& inverse, const SpectrumSketch& sketch)
      : pencil_(pencil),
        inverse_(inverse),
        known_(pencil.known.cols()),
        planned_(best_slices(pencil, inverse.fill())),
        allowed_(0.5 * pencil.allowed(sketch.lowest, sketch.last)),
        edge_(sketch.lowest),
        spacing_((sketch.last - sketch.lowest) / static_cast<double>(pencil.count)),
        pairs_{Vector(pencil.count), allocate(pencil.matrix.size(), known_ + pencil.count), true} {}

  std::optional<Found> run() {
    pairs_.vectors.leftCols(known_) = pencil_.known;
    while (found_ < pencil_.count) {
      if (!add_slice()) return {};
      advance(static_cast<double>(found_) / static_cast<double>(pencil_.count));
    }
    // Vectors from different slices overlap by about their residuals over their gap.
    if (!orthonormalize(pairs_.vectors.rightCols(pencil_.count))) return {};
    if (measure(pencil_, pairs_) > 1) return {};
    return Found{std::move(pairs_), EigsMethod::shift_invert,
                 fmt::format("{} slices, each with a factor of {:.3g} entries", slices_,
                             inverse_.fill().entries)};
  }

 private:
  // Factors at a shift with about `goal` new eigenvalues below it, and returns their number.
  std::optional<Index> place_shift(Index goal) {
    constexpr int most_tries = 4;
    for (int tries = 0; tries < most_tries; ++tries) {
      shift_ = edge_ + spacing_ * static_cast<double>(goal);
      const std::optional<Index> below = inverse_.factor_indefinite(shift_);
      if (!below) {
        spacing_ *= 0.97;
        continue;
      }
      const Index fresh = *below - known_ - found_;
      if (fresh < 0) return {};
      if (fresh <= 2 * goal + Panel::widest && 4 * fresh >= goal - Panel::widest) return fresh;
      spacing_ *= static_cast<double>(goal) / static_cast<double>(fresh + 1);
    }
    return {};
  }

  // The eigenvalues just below the shift are the largest of the operator. Its purified vectors have
  // residuals |r| / t^2 with respect to A (Ericsson and Ruhe, 1980).
  RitzPairs search(Index below, Index above) {
    LanczosOptions options = pencil_.lanczos_options(Panel::widest, pairs_.products);
    options.seed += slices_++;
    options.from_top = below;
    options.purify = true;
    options.expected_size = expected_slice_basis(below + above);
    options.norm = 0;
    options.max_products = std::min(options.max_products, 4 * options.expected_size);
    options.target = [&](const Vector& values, Index /*products*/) {
      return allowed_ * values.cwiseAbs2().minCoeff();
    };
    return lanczos(inverse_, pencil_.known, below + above, options);
  }

  bool add_slice() {
    const Index left = pencil_.count - found_;
    const Index share = left / std::max<Index>(planned_ - slices_, 1);
    const std::optional<Index> below = place_shift(std::max<Index>(share / 2, 1));
    if (!below) return false;
    // Both ends converge together if they lie equally far from the shift.
    const bool last = left <= 2 * *below + share / 3 + overlap;
    const Index above =
        last ? std::max<Index>(left - *below, 0) : std::max(*below, share / 3) + overlap;
    const RitzPairs slice = search(*below, above);
    pairs_.products += slice.products;
    if (!slice.converged) return false;

    // In ascending order, those below the shift come from the end of the slice.
    const auto source = [&](Index i) {
      return i < *below ? slice.values.size() - 1 - i : i - *below;
    };
    const auto value = [&](Index i) { return shift_ - 1 / slice.values[source(i)]; };
    if (found_ > 0 && value(0) <= edge_) return false;
    if (*below > 0 && value(*below - 1) >= shift_) return false;
    Index taken = left;
    if (!last) {
      const auto gap = [&](Index i) { return value(i) - value(i - 1); };
      taken = slice.values.size() - overlap;
      for (Index i = taken + 1; i < slice.values.size(); ++i) {
        if (gap(i) > gap(taken)) taken = i;
      }
      // Copies of a value must not be split, so a slice that ends in a cluster gives all of it up.
      while (taken > 0 && gap(taken) < 1e3 * allowed_) --taken;
      if (taken == 0) return false;
      edge_ = (value(taken) + value(taken - 1)) / 2;
      const Index middle = taken / 2;
      spacing_ = (edge_ - value(middle)) / (static_cast<double>(taken - middle) - 0.5);
    }
    for (Index i = 0; i < std::min(taken, left); ++i, ++found_) {
      pairs_.vectors.col(known_ + found_) = slice.vectors.col(known_ + source(i));
    }
    return true;
  }

  const Pencil& pencil_;
  ShiftedInverse& inverse_;
  Index known_;
  Index planned_;
  double allowed_;
  double edge_;
  double spacing_;  // between eigenvalues, near the edge
  RitzPairs pairs_;
  double shift_ = 0;
  Index found_ = 0;
  Index slices_ = 0;
};

}  // namespace

double slicing_ns(const Pencil& pencil, const Fill& fill) {
  // Without pivoting a factor loses some digits.
  constexpr double tightest_tolerance = 1e-10;
  constexpr double loosest_tolerance = 1e-5;
  const double tol = pencil.options.tol;
  if (pencil.mass != nullptr || tol < tightest_tolerance || tol > loosest_tolerance)
    return INFINITY;
  return time_for(pencil, fill, best_slices(pencil, fill));
}

std::optional<Found> sliced_pairs(const Pencil& pencil, ShiftedInverse& inverse,
                                  const SpectrumSketch& sketch) {
  return Slicer(pencil, inverse, sketch).run();
}

}  // namespace fiedler
