// Polynomials that approximate a response. Terms are added until the error, which is measured on a
// grid several times finer than the degree and at the edges of the response, is small enough.
#pragma once

#include <vector>

#include "core/panel.hpp"
#include "fiedler/filter.hpp"

namespace fiedler::filtering {

struct Series {
  std::vector<double> coefficients;
  double error = 0;    ///< the largest on the grid
  double largest = 0;  ///< of the response's magnitudes
  double typical = 0;  ///< their root mean square
  bool suffices = false;
};

/// How small the error must be: the larger of these shares of `typical` and of 1.
struct Accuracy {
  double relative;
  double absolute;

  /// A few more terms are taken, to make the error up to this many times smaller.
  double margin = 1;
};

/// Chebyshev's series on [0, top].
Series chebyshev_series(const Response& response, double top, Accuracy accuracy, Index most_degree);

/// The power series in z of the response at (1 - z) top / 2, on the unit circle.
Series power_series(const Response& response, double top, Accuracy accuracy, Index most_degree);

/// The sum of coefficients[j] (I - L / radius)^j, by Horner's rule.
class PowerSeries final : public PanelOperator {
 public:
  PowerSeries(const Operator& op, double radius, std::vector<double> coefficients)
      : op_(op), radius_(radius), coefficients_(std::move(coefficients)) {}

  [[nodiscard]] Index size() const override { return op_.size(); }

  void update(const Panel& x, const Update& terms, Panel& y) const override;

 private:
  const Operator& op_;
  double radius_;
  std::vector<double> coefficients_;
};

/// Errors below this share of the response's largest magnitude are rounding.
inline constexpr double series_rounding = 2e-14;

}  // namespace fiedler::filtering
