#include "fourier/filter/series.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "fourier/filter/samples.hpp"

namespace fiedler::filtering {
namespace {

constexpr Index first_grid = 1024;
constexpr Index points_a_degree = 4;
constexpr Index terms_for_a_spare_one = 6;

// exp(i pi k / intervals) from k = 0 to `intervals`.
Eigen::VectorXcd half_circle(Index intervals) {
  const auto make = [](Index count) {
    Eigen::VectorXcd points(count + 1);
    for (Index k = 0; k <= count; ++k) {
      points[k] =
          std::polar(1.0, std::numbers::pi * static_cast<double>(k) / static_cast<double>(count));
    }
    return points;
  };
  static const Eigen::VectorXcd first = make(first_grid);
  return intervals == first_grid ? first : make(intervals);
}

// The trapezoidal rule's mean of a times b.
double mean_product(const Vector& a, const Vector& b) {
  const Index last = a.size() - 1;
  return (a.dot(b) - (a[0] * b[0] + a[last] * b[last]) / 2) / static_cast<double>(last);
}

double allowed_error(const Series& series, Accuracy accuracy) {
  return std::max(
      {accuracy.relative * series.typical, accuracy.absolute, series_rounding * series.largest});
}

// Projects the samples on cos(j t), and if they have imaginary parts those on sin(j t), one j at a
// time. The waves come from the grid's own table, so they keep all their digits.
Series expand(const Eigen::VectorXcd& circle, Vector real, Vector imaginary, Accuracy accuracy,
              Index most_degree) {
  const Index intervals = circle.size() - 1;
  const bool analytic = imaginary.size() > 0;
  // In this unit no square or sum of the samples leaves the range of doubles.
  const double peak = std::max(real.lpNorm<Eigen::Infinity>(), imaginary.lpNorm<Eigen::Infinity>());
  const double unit = peak > 0 ? std::ldexp(1.0, std::ilogb(peak)) : 1;
  real /= unit;
  imaginary /= unit;
  const auto magnitude = [&] {
    return unit * (analytic ? std::sqrt((real.cwiseAbs2() + imaginary.cwiseAbs2()).maxCoeff())
                            : real.cwiseAbs().maxCoeff());
  };
  Series series{
      {}, INFINITY, magnitude(), unit * (real.norm() / std::sqrt(static_cast<double>(intervals)))};
  const double allowed = allowed_error(series, accuracy);
  Vector cosines(circle.size());
  Vector sines(circle.size());
  const double wanted = std::max(allowed / accuracy.margin, series_rounding * series.largest);
  Index terms = 0;
  for (Index j = 0; j == 0 || (j <= most_degree && series.error > wanted); ++j) {
    for (Index k = 0; k <= intervals; ++k) {
      const Index angle = (j * k) & (2 * intervals - 1);
      cosines[k] = circle[std::min(angle, 2 * intervals - angle)].real();
      if (analytic)
        sines[k] =
            angle <= intervals ? circle[angle].imag() : -circle[2 * intervals - angle].imag();
    }
    const double along = mean_product(real, cosines);
    const double coefficient =
        analytic ? along + mean_product(imaginary, sines) : (j == 0 ? 1 : 2) * along;
    series.coefficients.push_back(unit * coefficient);
    real -= coefficient * cosines;
    if (analytic) imaginary -= coefficient * sines;
    if (const double error = magnitude(); !series.suffices || error < series.error) {
      series.error = error;
      terms = j + 1;
    }
    if (!series.suffices && series.error <= allowed) {
      series.suffices = true;
      most_degree = std::min(most_degree, j + 2 + j / terms_for_a_spare_one);
    }
    checkpoint();
  }
  series.coefficients.resize(terms);
  return series;
}

// Also judges a Chebyshev series where the response may change between the points of its grid.
void check_hidden(const Response& response, double top, Index intervals, Accuracy accuracy,
                  Series& series) {
  const Vector samples = hidden_samples(response, top, intervals);
  if (samples.size() == 0) return;
  Eigen::ArrayXd misses = gains_at(response, samples);
  series.largest = std::max(series.largest, misses.abs().maxCoeff());
  // From the angle at the lower end, where T_j = (-1)^j cos(j angle) keeps all its digits.
  const Eigen::ArrayXd angles = 2 * (samples.array() / top).sqrt().asin();
  for (Index j = 0; const double coefficient : series.coefficients) {
    misses -= (j % 2 == 0 ? coefficient : -coefficient) * (static_cast<double>(j) * angles).cos();
    ++j;
  }
  // The error peaks a little higher between points than on them, and that is no hidden feature.
  const double worst = misses.abs().maxCoeff();
  if (worst <= 1.1 * std::max(series.error, series_rounding * series.largest)) return;
  series.error = worst;
  series.suffices = worst <= allowed_error(series, accuracy);
}

Eigen::VectorXcd gains_on_circle(const Response& response, double top, const Eigen::VectorXcd& z) {
  Eigen::VectorXcd gains = response.complex(top / 2 * (1 - z.array()));
  if (gains.size() != z.size() || !gains.allFinite()) {
    refuse("the response must give a finite value for each complex eigenvalue of a directed graph");
  }
  return gains;
}

// On the grid, z^(2 intervals) is 1, so high powers pass for low ones. Between its points they do
// not.
void check_aliases(const Response& response, double top, Index intervals, Accuracy accuracy,
                   Series& series) {
  constexpr Index count = 200;
  const double first = std::log(1e-3 / static_cast<double>(intervals));
  const Eigen::ArrayXcd z = Eigen::ArrayXd::LinSpaced(count, first, 0).unaryExpr([](double share) {
    return std::polar(1.0, std::numbers::pi * std::exp(share));
  });
  Eigen::ArrayXcd sums = Eigen::ArrayXcd::Zero(count);
  for (Index j = std::ssize(series.coefficients) - 1; j >= 0; --j) {
    sums = sums * z + series.coefficients[j];
  }
  const double worst = (gains_on_circle(response, top, z).array() - sums).abs().maxCoeff();
  const double rounding = 1e-15 * static_cast<double>(series.coefficients.size()) * series.largest;
  if (worst <= 1.1 * series.error + rounding) return;
  series.error = worst;
  series.suffices = worst <= allowed_error(series, accuracy);
}

template <class OnGrid>
Series on_finer_grids(Index most_degree, const OnGrid& on_grid) {
  for (Index intervals = first_grid;; intervals *= 4) {
    const Index degree = std::min(most_degree, intervals / points_a_degree);
    Series series = on_grid(half_circle(intervals), degree);
    if (series.suffices || degree == most_degree) return series;
  }
}

}  // namespace

Series chebyshev_series(const Response& response, double top, Accuracy accuracy,
                        Index most_degree) {
  return on_finer_grids(most_degree, [&](const Eigen::VectorXcd& circle, Index degree) {
    Series series = expand(circle, gains_at(response, top / 2 * (1 + circle.real().array())), {},
                           accuracy, degree);
    if (series.suffices || degree == most_degree) {
      check_hidden(response, top, circle.size() - 1, accuracy, series);
    }
    return series;
  });
}

Series power_series(const Response& response, double top, Accuracy accuracy, Index most_degree) {
  return on_finer_grids(most_degree, [&](const Eigen::VectorXcd& circle, Index degree) {
    const Eigen::VectorXcd gains = gains_on_circle(response, top, circle);
    Series series = expand(circle, gains.real(), gains.imag(), accuracy, degree);
    check_aliases(response, top, circle.size() - 1, accuracy, series);
    return series;
  });
}

void PowerSeries::update(const Panel& x, const Update& terms, Panel& y) const {
  auto sum = pool_.borrow(x.rows(), x.width());
  auto next = pool_.borrow(x.rows(), x.width());
  combine(x, x, {coefficients_.back()}, sum);
  for (Index j = std::ssize(coefficients_) - 2; j >= 0; --j) {
    fiedler::update(op_, sum, {-1 / radius_, 1, 0, coefficients_[j], &x}, next);
    std::swap<Panel>(sum, next);
    checkpoint();
  }
  combine(sum, x, terms, y);
}

}  // namespace fiedler::filtering
