// What the methods learn about a problem before one of them runs.
#include <algorithm>
#include <cmath>

#include "core/costs.hpp"
#include "core/parallel.hpp"
#include "precond/multigrid.hpp"
#include "spectrum/methods/polynomial.hpp"
#include "spectrum/sparse/shift_invert.hpp"

namespace fiedler {

DensitySurvey& EigenSearch::survey() {
  if (!survey_) survey_.emplace(pencil.matrix, pencil.known, pencil.count, pencil.options.seed);
  return *survey_;
}

bool EigenSearch::is_mesh() {
  const SparseMatrix& entries = offers.matrix != nullptr ? *offers.matrix : *offers.own_block;
  if (!is_mesh_) is_mesh_ = entries.rows() == 0 || Multigrid::applies(entries, offers.scaling);
  return *is_mesh_;
}

// Functions with disjoint supports have Rayleigh quotients that about bound as many eigenvalues.
// Two such sets cost a product: single rows, and a hump on each stretch of the rows in their order.
double EigenSearch::cutoff_bound() const {
  const Index n = pencil.matrix.size();
  const Index count = std::min(n, pencil.known.cols() + pencil.count * 5 / 4 + 2 * Panel::widest);
  Vector diagonal = offers.matrix->diagonal();
  std::ranges::nth_element(diagonal, diagonal.begin() + count - 1);

  Vector humps = offers.scaling.size() > 0 ? offers.scaling : Vector::Ones(n);
  for (int part = 0; part < count; ++part) {
    const Range rows = share(n, part, static_cast<int>(count));
    const auto places = Eigen::ArrayXd::LinSpaced(rows.size() + 2, 0, 1).segment(1, rows.size());
    humps.segment(rows.begin, rows.size()).array() *= places * (1 - places);
  }
  Vector image(n);
  pencil.matrix.multiply(humps, image);
  double highest = pencil.bounds.low;
  for (int part = 0; part < count; ++part) {
    const Range rows = share(n, part, static_cast<int>(count));
    const auto hump = humps.segment(rows.begin, rows.size());
    highest =
        std::max(highest, hump.dot(image.segment(rows.begin, rows.size())) / hump.squaredNorm());
  }
  return std::min(diagonal[count - 1], highest);
}

bool EigenSearch::guesses_sketch() const { return offers.density > 0 && !survey_; }

SpectrumSketch EigenSearch::sketch(double nanoseconds) {
  if (guesses_sketch()) {
    const double last = static_cast<double>(pencil.count) / offers.density;
    const double cutoff = static_cast<double>(values_below_cutoff(pencil.count)) / offers.density;
    return {0, last, cutoff, pencil.bounds.high, cutoff < pencil.bounds.high / 2};
  }
  if (pencil.mass != nullptr) {  // a survey would need solves with it
    const double guess = pencil.bounds.magnitude() * static_cast<double>(pencil.count) /
                         static_cast<double>(pencil.matrix.size());
    return {0, guess, guess, pencil.bounds.high, false};
  }
  const double step_ns = (is_mesh() ? 1 : costs::scattered_factor) * offers.product->nanoseconds();
  const double steps = std::min(nanoseconds / step_ns, 1e4);
  if (!survey_) {
    // The nodes of a survey's rule crowd at the ends as the square of its steps.
    constexpr double steps_a_root = 3;
    if (!cutoff_bound_) cutoff_bound_ = cutoff_bound();
    const double lowest = pencil.known.cols() > 0 ? 0 : pencil.bounds.low;
    const double span = *cutoff_bound_ - lowest;
    if (span > 0 && steps < steps_a_root * std::sqrt((pencil.bounds.high - lowest) / span)) {
      return {lowest, *cutoff_bound_, *cutoff_bound_, pencil.bounds.high, false};
    }
  }
  return bounded_sketch(pencil, survey(), static_cast<Index>(steps));
}

Pencil EigenSearch::to_softest_row() const {
  Pencil softer = pencil;
  if (offers.rows != nullptr) softer.floor = offers.rows->softest_level();
  return softer;
}

}  // namespace fiedler
