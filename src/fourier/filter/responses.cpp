// The responses that are built in.
#include <cmath>

#include "core/check.hpp"
#include "fiedler/filter.hpp"

namespace fiedler {
namespace {

constexpr double default_width = 0.1;

// From 1 down to 0 at `edge`, or up if `rising`.
Vector ramp(const Vector& values, double edge, double width, bool rising) {
  return values.unaryExpr([=](double value) {
    if (width == 0) return (value > edge) == rising ? 1.0 : 0.0;
    return std::erfc((rising ? edge - value : value - edge) / width) / 2;
  });
}

Response one_edge(double cutoff, std::optional<double> width, bool rising) {
  const double edge = check_not_negative(cutoff, "cutoff");
  const double spread = check_not_negative(width.value_or(default_width * edge), "width");
  return {[=](const Vector& values) { return ramp(values, edge, spread, rising); },
          {},
          {{edge, spread}}};
}

}  // namespace

Response heat(double time) {
  check_not_negative(time, "time");
  return {[=](const Vector& values) -> Vector { return (-time * values).array().exp(); },
          [=](const Eigen::VectorXcd& values) -> Eigen::VectorXcd {
            return (-time * values).array().exp();
          },
          {{0, 1 / time}}};
}

Response low_pass(double cutoff, std::optional<double> width) {
  return one_edge(cutoff, width, false);
}

Response high_pass(double cutoff, std::optional<double> width) {
  return one_edge(cutoff, width, true);
}

Response band_pass(double low, double high, std::optional<double> width) {
  if (check_not_negative(low, "low") >= check_not_negative(high, "high")) {
    refuse("the band runs from {} to {}; low must be below high", low, high);
  }
  const double spread = check_not_negative(width.value_or(default_width * (high - low)), "width");
  return {[=](const Vector& values) -> Vector {
            return ramp(values, high, spread, false) - ramp(values, low, spread, false);
          },
          {},
          {{low, spread}, {high, spread}}};
}

}  // namespace fiedler
