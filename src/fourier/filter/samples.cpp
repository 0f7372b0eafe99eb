#include "fourier/filter/samples.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/check.hpp"

namespace fiedler::filtering {
namespace {

constexpr Index fine_intervals = 4096;

// Rounding says nothing about a step that is itself nearly at rounding level.
bool is_on_step(const Response::Edge& edge, double eigenvalue, double top) {
  return edge.width == 0 &&
         std::abs(eigenvalue - edge.place) < std::min(eigenvalue_rounding * top, 1e-9 * edge.place);
}

}  // namespace

void check_input(const View& x, Index rows, const FilterOptions& options) {
  check_vectors(x, rows);
  check_tolerance(options.tol);
  check_range(options.max_degree, 1, 100'000, "max_degree");
}

Vector gains_at(const Response& response, const Vector& eigenvalues) {
  if (!response.real) refuse("the response has no function");
  Vector gains = response.real(eigenvalues);
  if (gains.size() != eigenvalues.size()) {
    refuse("the response gave {} values for {} eigenvalues; it must give one for each",
           gains.size(), eigenvalues.size());
  }
  for (Index i = 0; i < gains.size(); ++i) {
    if (!std::isfinite(gains[i]))
      refuse("the response is {} at {}; it must be finite", gains[i], eigenvalues[i]);
  }
  return gains;
}

Vector hidden_samples(const Response& response, double top, Index intervals) {
  const double angle = std::numbers::pi / static_cast<double>(intervals);
  std::vector<double> samples;
  if (response.edges.empty()) {
    // Up to where the grid's own points are as dense.
    constexpr double ratio = 1.25;
    for (double share = eigenvalue_rounding; share < 25 * angle * angle; share *= ratio) {
      samples.push_back(share * top);
    }
  }
  for (const auto& [place, width] : response.edges) {
    const double spacing =
        angle * std::sqrt(std::max(place * (top - place), 0.0)) + angle * angle * top;
    if (width > 8 * spacing) continue;
    samples.insert(samples.end(), {place, std::nextafter(place, HUGE_VAL)});
    // An exponential has died out after forty widths.
    for (double offset = width / 4; offset > 0 && offset < 40 * width;
         offset += std::max(width / 4, offset / 8)) {
      samples.insert(samples.end(), {place - offset, place + offset});
    }
  }
  std::erase_if(samples, [&](double sample) { return !(sample >= 0 && sample <= top); });
  return Vector::Map(samples.data(), std::ssize(samples));
}

Vector all_samples(const Response& response, double top) {
  const Index intervals = fine_intervals;
  const Vector hidden = hidden_samples(response, top, intervals);
  Vector samples(intervals + 1 + hidden.size());
  samples << top * Eigen::ArrayXd::LinSpaced(intervals + 1, 0, std::numbers::pi / 2).sin().square(),
      hidden;
  std::ranges::sort(samples);
  return samples;
}

bool is_on_a_step(const Response& response, double eigenvalue, double top) {
  return std::ranges::any_of(response.edges,
                             [&](const auto& edge) { return is_on_step(edge, eigenvalue, top); });
}

Vector snapped(const Response& response, Vector eigenvalues, double top) {
  for (double& value : eigenvalues) {
    if (value <= eigenvalue_rounding * top) value = 0;
    for (const Response::Edge& edge : response.edges) {
      if (is_on_step(edge, value, top)) value = edge.place;
    }
  }
  return eigenvalues;
}

Vector gain_doubts(const Response& response, const Vector& eigenvalues, double top) {
  const double shift = eigenvalue_rounding * top;
  const Vector gains = gains_at(response, snapped(response, eigenvalues, top));
  const auto change = [&](double by) -> Vector {
    return (gains_at(response, (eigenvalues.array() + by).max(0)) - gains).cwiseAbs();
  };
  Vector doubts = change(shift).cwiseMax(change(-shift));
  // A whole band may lie within the shift.
  const Vector hidden = hidden_samples(response, top, fine_intervals);
  const Vector hidden_gains = hidden.size() > 0 ? gains_at(response, hidden) : Vector();
  for (Index i = 0; i < doubts.size(); ++i) {
    for (Index j = 0; j < hidden.size(); ++j) {
      if (std::abs(hidden[j] - eigenvalues[i]) > shift) continue;
      doubts[i] = std::max(doubts[i], std::abs(hidden_gains[j] - gains[i]));
    }
    if (is_on_a_step(response, eigenvalues[i], top)) doubts[i] = 0;
  }
  // Rounding also mixes two eigenvectors, by the shift over the gap between them.
  for (Index i = 0; i < doubts.size(); ++i) {
    const auto gaps = (eigenvalues.array() - eigenvalues[i]).abs().max(shift);
    doubts[i] = std::max(doubts[i], shift * ((gains.array() - gains[i]).abs() / gaps).maxCoeff());
  }
  return doubts;
}

}  // namespace fiedler::filtering
