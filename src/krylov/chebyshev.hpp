// A polynomial of a symmetric operator, in the Chebyshev basis.
#pragma once

#include <vector>

#include "core/card.hpp"
#include "core/interval.hpp"
#include "core/panel.hpp"

namespace fiedler {

/// The sum of coefficients[j] T_j(S), where S is the operator with `interval` mapped to [-1, 1].
class ChebyshevSeries final : public PanelOperator {
 public:
  /// It refers to `op`. There is at least one coefficient.
  ChebyshevSeries(const Operator& op, Interval interval, const std::vector<double>& coefficients);

  [[nodiscard]] Index size() const override { return op_.size(); }
  [[nodiscard]] Index degree() const { return std::ssize(steps_); }
  void update(const Panel& x, const Update& terms, Panel& y) const override;

  [[nodiscard]] Ranks ranks() const override { return op_.ranks(); }

  /// y = p(A) x with the whole recurrence on the card, where row i of A is row order[i] of x and y.
  /// It does nothing and returns false unless A is sparse, and the card is likely to be faster.
  [[nodiscard]] bool apply_on_card(const ConstBlock& x, std::span<const std::int32_t> order,
                                   const Block& y) const;

 private:
  [[nodiscard]] std::shared_ptr<const cuda::Recurrence> on_card() const;
  void evaluate(const Panel& x, Panel& sum) const;

  const Operator& op_;
  double constant_;  // the polynomial, if its degree is 0
  std::vector<cuda::Step> steps_;
};

}  // namespace fiedler
