// Filters through a Fourier transform, and what its approximation costs them.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/progress.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "core/tall.hpp"
#include "fiedler/filter.hpp"
#include "fourier/factorization.hpp"
#include "fourier/filter/directed_heat.hpp"
#include "fourier/filter/samples.hpp"
#include "fourier/filter/series.hpp"
#include "krylov/chebyshev.hpp"

namespace fiedler {
namespace filtering {
namespace {

// A result is spoiled if it misses the loosest tolerance that the library accepts.
constexpr double spoiled = largest_tolerance;

// An error below this share of the signal, times the largest gain, spoils nothing.
constexpr double harmless = 1e-5;

constexpr Index most_check_degree = 4096;

struct FoundError {
  double error;
  bool measured = true;
};

// A response need only be defined on the transform's spectrum.
struct UndefinedResponse : std::exception {};

// The gains, with 0 at the odd pole.
template <class Values>
Values finite_gains(const std::function<Values(const Values&)>& response, const Values& values) {
  const Values gains = response(values);
  if (gains.size() != values.size() || 2 * gains.array().isFinite().count() < values.size()) {
    throw UndefinedResponse();
  }
  return gains.array().isFinite().select(gains, 0);
}

class TransformCheck {
 public:
  TransformCheck(const FourierTransform& transform, const View& x, const Response& response)
      : transform_(transform),
        response_(response),
        x_(x),
        coefficients_(transform.forward(x)),
        gains_(gains_at(response, transform.spectrum())),
        y_(with_gains(gains_)),
        lengths_(column_norms(x_)) {}

  CheckedFiltered run() && {
    const std::optional<FoundError> on_matrix = measured();
    const FoundError found = on_matrix ? *on_matrix : from_spectrum();
    // A true result of 0 would make it infinite.
    return {std::move(y_), std::min(found.error, 1 / harmless), found.measured};
  }

 private:
  [[nodiscard]] std::optional<FoundError> measured() const {
    if (lengths_.isZero(0)) return FoundError{0};
    const Factored* factored = transform_.factorization().factored.get();
    if (factored == nullptr || factored->bounds.width() == 0) return {};
    try {
      return factored->real ? on_interval(*factored) : on_disc(*factored);
    } catch (const UndefinedResponse&) {
      return {};
    }
  }

  [[nodiscard]] Matrix with_gains(const Vector& gains) const {
    return transform_.inverse(gains.asDiagonal() * coefficients_);
  }

  // The largest error relative to its column. One below `floor` times its signal does not count.
  [[nodiscard]] double relative(const Vector& errors, const Matrix& result, double floor) const {
    return (errors.array() > floor * lengths_.array())
        .select(errors.cwiseQuotient(column_norms(result)), 0)
        .maxCoeff();
  }

  [[nodiscard]] FoundError error_against(const Matrix& exact, double largest_gain) const {
    return {relative(column_norms(exact - y_), exact, harmless * largest_gain)};
  }

  // An error of the response that changes no column by more than a twentieth of `spoiled`.
  [[nodiscard]] Accuracy needed() const {
    const auto gains = column_norms(y_).cwiseQuotient(lengths_).eval();
    return {harmless / 10,
            spoiled / 20 * (lengths_.array() > 0).select(gains, HUGE_VAL).minCoeff()};
  }

  // The response from the lower bound on. That bound may lie far below the spectrum, where the
  // response may be huge or undefined.
  [[nodiscard]] Response shifted(double low) const {
    const double least = std::min(0.0, 1.25 * transform_.spectrum()[0]);
    Response moved{[=, this](const Vector& values) -> Vector {
                     return finite_gains<Vector>(response_.real, (values.array() + low).max(least));
                   },
                   [=, this](const Eigen::VectorXcd& values) -> Eigen::VectorXcd {
                     return finite_gains<Eigen::VectorXcd>(response_.complex, values.array() + low);
                   },
                   response_.edges};
    for (Response::Edge& edge : moved.edges) edge.place -= low;
    return moved;
  }

  // Where no polynomial follows the response, both the matrix and the transform take a smoothed
  // one. Their difference is the error, as far as that degree resolves it.
  [[nodiscard]] FoundError on_interval(const Factored& factored) const {
    const Interval bounds = factored.bounds;
    const SparseProduct matrix(factored.matrix);
    const Response response = shifted(bounds.low);
    const double product_ns =
        matrix.nanoseconds() * std::ceil(static_cast<double>(x_.cols()) / Panel::widest);
    constexpr double most_ns = 1e9;
    for (Index degree = 64;; degree *= 4) {
      Series series = chebyshev_series(response, bounds.width(), needed(), degree);
      if (series.suffices) {
        return error_against(ChebyshevSeries(matrix, bounds, series.coefficients).apply(x_),
                             series.largest);
      }
      auto terms = Eigen::ArrayXd::Map(series.coefficients.data(), std::ssize(series.coefficients));
      const double energy = terms.tail(terms.size() - 1).square().sum();
      const bool resolved = energy > 1e-3 * series.largest * series.largest &&
                            terms.tail(terms.size() / 2).square().sum() < energy / 20;
      const bool last = degree >= most_check_degree / (resolved ? 4 : 1) ||
                        (degree > 64 && 4 * static_cast<double>(degree) * product_ns > most_ns);
      if (!resolved && !last) continue;
      terms *= (-12 * Eigen::ArrayXd::LinSpaced(terms.size(), 0, 1).pow(8)).exp();  // ends ripples

      const SparseProduct diagonal(
          scaled(SparseMatrix(x_.rows(), x_.rows()),
                 transform_.spectrum().cwiseMax(bounds.low).cwiseMin(bounds.high), {}, {}));
      const Vector smoothed =
          ChebyshevSeries(diagonal, bounds, series.coefficients).apply(Vector::Ones(x_.rows()));
      const Matrix errors =
          ChebyshevSeries(matrix, bounds, series.coefficients).apply(x_) - with_gains(smoothed);
      const double error = relative(column_norms(errors), y_ + errors, harmless * series.largest);
      // What the smoothing hides, if the signals' spectra are as the transform says.
      const double hidden =
          relative(column_norms((gains_ - smoothed).asDiagonal() * coefficients_), y_ + errors, 0);
      const bool faithful = hidden < std::clamp(error, spoiled, 1.0) / 2;
      const bool clear = error > 1.5 * spoiled ? faithful : error + hidden < spoiled / 2;
      if (last || clear) return {error, faithful};
    }
  }

  // Complex eigenvalues give a true result only to an analytic response.
  [[nodiscard]] std::optional<FoundError> on_disc(const Factored& factored) const {
    if (!response_.complex) return {};
    const auto [low, high] = factored.bounds;
    const Vector ones = Vector::Ones(x_.rows());
    SparseMatrix weights = -factored.matrix;
    weights.prune([](Index row, Index column, double /*value*/) { return row != column; });
    const bool laplacian =
        (weights.coeffs() > 0).all() && (factored.matrix * ones)
                                                .cwiseAbs()
                                                .cwiseQuotient((weights * ones).cwiseMax(1e-300))
                                                .maxCoeff() < 1e-12;
    if (const auto time = laplacian ? heat_time(response_, high) : std::nullopt;
        time && *time * high > 1000) {
      const double allowed = std::max(needed().absolute, harmless) / 10;
      const Diffused found =
          diffuse(weights, x_, *time, {.error = allowed, .most_solves = most_check_degree});
      if (found.error > allowed) return {};
      return error_against(found.y, 1);
    }
    Series series = power_series(shifted(low), high - low, needed(), most_check_degree / 4);
    if (!series.suffices || series.largest > 1e6 * gains_.cwiseAbs().maxCoeff()) return {};
    const SparseProduct matrix(scaled(factored.matrix, -low * ones, ones, ones));
    return error_against(
        PowerSeries(matrix, (high - low) / 2, std::move(series.coefficients)).apply(x_),
        series.largest);
  }

  // Each column of T is taken to mix eigenvalues around its own, with the variance that the
  // transform's error gives on average, and with tails as of 1 / (1 + s^2)^2.
  [[nodiscard]] FoundError from_spectrum() const {
    const Vector& spectrum = transform_.spectrum();
    const double deviation = vector_norm(spectrum) *
                             std::sqrt(transform_.error() / static_cast<double>(spectrum.size()));
    const double width = spectrum.maxCoeff() - spectrum[0];
    Eigen::ArrayXd variances = Eigen::ArrayXd::Zero(spectrum.size());
    for (int k = -2; k < 30 && deviation > 0 && std::ldexp(deviation, k - 1) <= width; ++k) {
      const double s = std::ldexp(1.0, k);
      const Eigen::ArrayXd above = spectrum.array() + s * deviation;
      // A spectrum without negative values is taken to have none.
      const Eigen::ArrayXd below =
          spectrum[0] < 0 ? Eigen::ArrayXd(spectrum.array() - s * deviation)
                          : spectrum.array() * (-s * deviation / spectrum.array()).exp();
      for (const Eigen::ArrayXd& moved : {above, below}) {
        const Vector gains =
            response_.real(moved.max(std::min(0.0, spectrum[0])).min(spectrum.maxCoeff()));
        if (gains.size() != gains_.size()) continue;
        variances += 0.5 * s / std::pow(1 + s * s, 2) *
                     gains.array().isFinite().select(gains - gains_, 0).array().square();
      }
    }
    if (!transform_.factorization().mirrors.sets.labels.empty()) {  // the null vectors are exact
      variances = (spectrum.array() == 0).select(0, variances);
    }
    return {relative(column_norms(variances.sqrt().matrix().asDiagonal() * coefficients_), y_,
                     harmless * gains_.cwiseAbs().maxCoeff()),
            false};
  }

  const FourierTransform& transform_;
  const Response& response_;
  Matrix x_;
  Matrix coefficients_;
  Vector gains_;
  Matrix y_;
  Vector lengths_;  // of the signals
};

}  // namespace
}  // namespace filtering

Matrix filter(const FourierTransform& transform, const View& x, const Response& response) {
  Matrix coefficients = transform.forward(x);
  coefficients.array().colwise() *= filtering::gains_at(response, transform.spectrum()).array();
  return transform.inverse(coefficients);
}

CheckedFiltered checked_filter(const FourierTransform& transform, const View& x,
                               const Response& response) {
  const Stage stage("filtering");
  CheckedFiltered result = filtering::TransformCheck(transform, x, response).run();
  if (result.error > filtering::spoiled) {
    result.warnings.push_back(fmt::format(
        "the result {} {} wrong, since the transform is too coarse for this response and signal; "
        "filter on the graph itself, or build the transform with a larger alpha",
        result.measured ? "is" : "may be",
        result.error > 1 ? "over 100%" : fmt::format("about {:.0f}%", 100 * result.error)));
  }
  return result;
}

}  // namespace fiedler
