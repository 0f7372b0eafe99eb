#include "summation/nfft/inner.hpp"

#include <lapacke.h>

#include <cmath>
#include <limits>
#include <numbers>

namespace fiedler {
namespace {

using std::numbers::pi;

constexpr int samples_a_spacing = 3;

// The errors gather within about this many grid spacings of the inner radius.
constexpr double error_spread = 3;

// The error that a wave of amplitude 1 causes, by its share of the grid's highest frequency.
double penalty(const Window& window, double share) {
  // Undoing the window magnifies rounding errors.
  const double magnified = window.unscaled_transform(0) / window.unscaled_transform(share / 2);
  // The spectrum must fade towards the end of the band, where it is cut off.
  const double inside = std::max(0.0, 1 - share * share / (usable_band * usable_band));
  return window.aliasing(share / 2) +
         std::numeric_limits<double>::epsilon() * magnified * magnified +
         0.3 * std::exp(-window.shape * std::sqrt(inside));
}

}  // namespace

InnerFit::InnerFit(const Window& window, int radius) : radius_(radius) {
  // Beyond this the kernel is smooth enough for the grid by itself.
  const int end = 12 + 3 * radius;
  places_ = Vector::LinSpaced(samples_a_spacing * (end - radius) + 1, radius, end);
  // Their common period is four times the range, so its ends do not constrain each other.
  frequencies_ =
      Vector::LinSpaced(static_cast<Index>(2 * usable_band * end) + 1, 0, usable_band * pi);

  const auto rows = static_cast<lapack_int>(places_.size() + frequencies_.size());
  const auto columns = static_cast<lapack_int>(frequencies_.size());
  orthonormal_.setZero(rows, columns);
  for (Index j = 0; j < columns; ++j) {
    orthonormal_.col(j).head(places_.size()) = (frequencies_[j] * places_).array().cos();
    orthonormal_(places_.size() + j, j) =
        std::sqrt(2.0 * samples_a_spacing * end) * penalty(window, frequencies_[j] / pi);
  }
  Vector reflectors(columns);
  LAPACKE_dgeqrf(LAPACK_COL_MAJOR, rows, columns, orthonormal_.data(), rows, reflectors.data());
  triangle_ = orthonormal_.topRows(columns).triangularView<Eigen::Upper>();
  LAPACKE_dorgqr(LAPACK_COL_MAJOR, rows, columns, columns, orthonormal_.data(), rows,
                 reflectors.data());
}

Vector InnerFit::right_side(const Profile& profile, double spacing, double offset) const {
  Vector values = Vector::Zero(orthonormal_.rows());
  values.head(places_.size()) = profile.at((spacing * places_.array() + offset).square());
  return values;
}

double InnerFit::error(const Profile& profile, double spacing) const {
  return error_at(profile, spacing, 0);
}

double InnerFit::error_at(const Profile& profile, double spacing, double offset) const {
  const Vector values = right_side(profile, spacing, offset);
  const Vector fitted = orthonormal_ * (orthonormal_.transpose() * values);
  return (values - fitted).norm() / std::sqrt(samples_a_spacing * error_spread);
}

InnerPolynomial InnerFit::polynomial(const Profile& profile, double spacing) const {
  if (radius_ == 0) return {};
  const Vector amplitudes = triangle_.triangularView<Eigen::Upper>().solve(
      orthonormal_.transpose() * right_side(profile, spacing, 0));

  // At the Chebyshev node cos(angle) of the square, the distance is radius cos(angle / 2).
  const int terms = 3 * radius_ / 2 + 14;
  InnerPolynomial inner{std::pow(spacing * radius_, 2), std::vector<double>(terms)};
  for (int node = 0; node < terms; ++node) {
    const double distance = radius_ * std::cos(pi * (node + 0.5) / (2 * terms));
    const double value = amplitudes.dot((distance * frequencies_).array().cos().matrix());
    for (int k = 0; k < terms; ++k) {
      const double angle = pi * (k * (2 * node + 1) % (4 * terms)) / (2 * terms);
      inner.coefficients[k] += (k == 0 ? 1 : 2) * value * std::cos(angle) / terms;
    }
  }
  const double negligible = 0.05 * error(profile, spacing);
  while (inner.coefficients.size() > 1 && std::abs(inner.coefficients.back()) < negligible) {
    inner.coefficients.pop_back();
  }
  return inner;
}

}  // namespace fiedler
