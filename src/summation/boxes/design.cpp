// Choosing the degree and the box width. A higher degree allows wider boxes: it costs more for each
// point and less for each unit of volume.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <tuple>
#include <utility>

#include "core/costs.hpp"
#include "core/sampling.hpp"
#include "summation/boxes/boxes.hpp"
#include "summation/boxes/factor.hpp"

namespace fiedler {
namespace {

// Axes up to this many sigma long get a low-rank factor. On longer ones a band is narrower, and its
// error also fades with distance, which keeps separate clumps separate.
constexpr double longest_low_rank_axis = 8;

// The factors' share of the error. Their cost grows slowly as it shrinks.
constexpr double factor_share = 1.0 / 6;

// The relative error of dropping all terms above the total degree, for points spread evenly in
// boxes of these widths. A wave of frequency w has the coefficients 2 J_k(w a) on a box of half
// width a. The Gaussian weights the frequencies as a standard normal does, and
// J_k(z) <= (z / 2)^k exp(-z^2 / 4 (k + 1)) / k! has a mean square in closed form.
double truncation_error(const PerAxis<double>& widths, Expansion expansion) {
  constexpr int tail = 3;
  const int count = expansion.degree + 1 + tail;
  std::array<double, highest_box_degree + 1 + tail> by_degree{1.0};
  auto energy = by_degree;
  for (int axis = axes - expansion.dimensions; axis < axes; ++axis) {
    const double a2 = widths[axis] * widths[axis] / 4;
    double leading = 1;
    for (int k = 0; k < count; ++k) {
      if (k > 0) leading *= a2 / 4 * (2 * k - 1) / (k * k);
      energy[k] = (k == 0 ? 1 : 2) * leading * std::pow(1 + a2 / (k + 1), -(k + 0.5));
    }
    for (int k = count - 1; k >= 0; --k) {
      double sum = 0;
      for (int j = 0; j <= k; ++j) sum += by_degree[k - j] * energy[j];
      by_degree[k] = sum;
    }
  }
  double dropped = 0;
  for (int k = expansion.degree + 1; k < count; ++k) dropped += by_degree[k];
  return std::sqrt(2 * dropped);  // sources and targets both contribute
}

// In units of sigma. The error grows about as width^(degree + 1).
double widest_box(const PerAxis<double>& lengths, Expansion expansion, double error) {
  constexpr double widest = 6;
  double width = 0.5;
  for (int step = 0; step < 4; ++step) {
    PerAxis<double> widths{};
    for (int axis = 0; axis < axes; ++axis) widths[axis] = std::min(width, lengths[axis]);
    const double reached = std::max(truncation_error(widths, expansion), 1e-300);
    width = std::min(widest, width * std::pow(error / reached, 1.0 / (expansion.degree + 1)));
  }
  return width;
}

BoxParameters parameters_for(const Cloud& cloud, const Bounds& bounds, int degree, double error) {
  BoxParameters parameters{{}, {cloud.dimensions(), degree}, {}, factor_share * error};
  PerAxis<double> lengths{};
  for (int axis = 0; axis < axes; ++axis) lengths[axis] = bounds.extent(axis) / cloud.sigma;
  const double widest = widest_box(lengths, parameters.expansion, error);

  for (int axis = cloud.first_axis(); axis < axes; ++axis) {
    double width = 0;
    if (lengths[axis] <= longest_low_rank_axis) {
      // The margin covers the rounding of the width and of the lattice's start.
      const double length = std::max(1.015 * lengths[axis], 1e-20);
      width = short_width(cloud.sigma * length / std::ceil(length / widest));
    } else {
      const double spacing = largest_grid_spacing(parameters.factor_error);
      // A grid slightly finer than needed is worth it if the box can then be as wide as allowed.
      const double step = std::max(1.0, std::floor(widest / spacing + 0.2));
      parameters.steps[axis] = static_cast<Index>(step);
      width = step * short_width(cloud.sigma * std::min(spacing, widest / step));
    }
    parameters.lattice[axis] = LatticeAxis::covering(bounds.low[axis], bounds.high[axis], width);
  }
  return parameters;
}

// How many cells the whole cloud occupies, from the counts of a sample (Chao and others, 2014).
double occupied_cells(const Cloud& sample, const Lattice& lattice, Index cloud_size) {
  const Indices counts = label_cells(sample, lattice).counts;
  const auto once = static_cast<double>(std::count(counts.begin(), counts.end(), 1));
  const auto twice = static_cast<double>(std::count(counts.begin(), counts.end(), 2));
  const double more = static_cast<double>(cloud_size) / static_cast<double>(sample.size()) - 1;
  // Twice the estimate for even clouds, since real ones thin out at their edges.
  const double unseen = once * once / (twice + 1);
  const double found = once > 0 ? -unseen * std::expm1(-more * once / unseen) : 0;
  return static_cast<double>(counts.size()) + found;
}

double predicted_cost(const Cloud& sample, Index size, const BoxParameters& parameters) {
  const Expansion expansion = parameters.expansion;
  PerAxis<double> bands{1, 1, 1};
  PerAxis<double> steps{};
  for (int axis = sample.first_axis(); axis < axes; ++axis) {
    const double width = parameters.lattice[axis].width / sample.sigma;
    const double length = width * static_cast<double>(parameters.lattice[axis].count);
    steps[axis] = static_cast<double>(parameters.steps[axis]);
    bands[axis] = steps[axis] == 0 ? expected_rank(length, parameters.factor_error)
                                   : static_cast<double>(band_size(width, parameters.steps[axis],
                                                                   parameters.factor_error));
  }
  Lattice lattice = parameters.lattice;
  const double boxes = occupied_cells(sample, lattice, size);
  lattice[2].count = 1;
  const double pencils = sample.dimensions() > 1 ? occupied_cells(sample, lattice, size) : 1;
  const double slabs = std::min(pencils, static_cast<double>(lattice[0].count));

  // A banded factor starts anywhere in a line, and so touches one more.
  const double z_band = steps[2] == 0 ? line * std::ceil(bands[2] / line) : bands[2] + line - 1;
  const double lines = (boxes * steps[2] + pencils * z_band) / line;
  const double rows = lines * steps[1] + slabs * lines / pencils * bands[1];
  const auto x_terms = static_cast<double>(expansion.x_terms());
  const double operations =
      lines * bands[1] * (static_cast<double>(expansion.pairs()) + 2 * x_terms) +
      rows * bands[0] * (x_terms + 2);
  return static_cast<double>(size) * box_point_cost(expansion) +
         boxes * box_cost(expansion, z_band) + 2 * costs::line_operation * operations;
}

// Each box pays for the whole band along the last axis, and a short axis has a low rank.
std::optional<BoxParameters> with_shortest_last(BoxParameters parameters, int first_axis) {
  Lattice& lattice = parameters.lattice;
  int shortest = axes - 1;
  for (int axis = first_axis; axis < axes - 1; ++axis) {
    if (parameters.steps[axis] == 0 && lattice[axis].count < lattice[shortest].count)
      shortest = axis;
  }
  if (shortest == axes - 1) return std::nullopt;
  lattice.swap_with_last(shortest);
  std::swap(parameters.steps[shortest], parameters.steps.back());
  return parameters;
}

}  // namespace

double box_point_cost(Expansion expansion) {
  const auto operations = static_cast<double>(expansion.terms() + 2 * expansion.pairs() +
                                              Index{expansion.dimensions} * expansion.degree + 20);
  return 2 * costs::line_operation * operations / line;
}

double box_cost(Expansion expansion, double z_band) {
  constexpr double reduction_operations = 4;
  const auto terms = static_cast<double>(expansion.terms());
  const auto pairs = static_cast<double>(expansion.pairs());
  // The last pack of points is half empty on average.
  return costs::box_calls + box_point_cost(expansion) * line / 2 +
         2 * costs::line_operation *
             ((terms + pairs) * z_band / line + terms * reduction_operations);
}

Design design_boxes(const Cloud& cloud, const Bounds& bounds, double error) {
  error = std::max(error, smallest_design_error);
  const Index n = cloud.total();
  const Matrix sampled =
      RowSample(cloud.ranks, cloud.size(), std::clamp<Index>(n / 32, 1024, 1 << 16))
          .of(cloud.points);
  const Cloud sample = cloud.with(sampled);

  // The cost has one broad minimum over the degree, with bumps from whole numbers of boxes.
  constexpr double narrowest_box = 0.1;
  constexpr double clearly_worse = 1.7;
  BoxParameters best;
  double lowest = std::numeric_limits<double>::infinity();
  for (int degree = 1; degree <= highest_box_degree; ++degree) {
    if (static_cast<double>(n) * box_point_cost({cloud.dimensions(), degree}) > lowest) break;
    const BoxParameters parameters = parameters_for(cloud, bounds, degree, error);
    const bool too_fine = std::ranges::any_of(parameters.lattice, [&](const LatticeAxis& axis) {
      return axis.count > 16 && axis.width < narrowest_box * cloud.sigma;
    });
    if (too_fine) continue;
    const double cost = predicted_cost(sample, n, parameters);
    if (cost > clearly_worse * lowest) break;
    if (cost < lowest) {
      lowest = cost;
      best = parameters;
    }
  }
  if (const auto turned = with_shortest_last(best, cloud.first_axis())) {
    const double cost = predicted_cost(sample, n, *turned);
    if (cost < lowest) std::tie(best, lowest) = std::pair(*turned, cost);
  }
  return {SumMethod::boxes, lowest,
          fmt::format("boxes of degree {}, {:.2g} sigma wide", best.expansion.degree,
                      best.lattice[2].width / cloud.sigma),
          [best](const Cloud& part) { return build_boxes(part, best); },
          widest_cell(best.lattice, cloud) / (best.expansion.degree + 1)};
}

}  // namespace fiedler
