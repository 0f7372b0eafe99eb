// A polynomial of a symmetric operator, in the Chebyshev basis.
#pragma once

#include <vector>

#include "core/interval.hpp"
#include "core/panel.hpp"

namespace fiedler {

/// The sum of coefficients[j] T_j(S), where S is the operator with `interval` mapped to [-1, 1].
class ChebyshevSeries final : public PanelOperator {
 public:
  /// It refers to `op`. There is at least one coefficient.
  ChebyshevSeries(const Operator& op, Interval interval, std::vector<double> coefficients);

  [[nodiscard]] Index size() const override { return op_.size(); }
  [[nodiscard]] Index degree() const { return std::ssize(coefficients_) - 1; }
  void update(const Panel& x, const Update& terms, Panel& y) const override;

  [[nodiscard]] Ranks ranks() const override { return op_.ranks(); }

 private:
  void evaluate(const Panel& x, Panel& sum) const;

  const Operator& op_;
  Interval interval_;
  std::vector<double> coefficients_;
};

}  // namespace fiedler
