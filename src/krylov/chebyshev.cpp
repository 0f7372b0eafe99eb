#include "krylov/chebyshev.hpp"

#include "core/device.hpp"
#include "core/progress.hpp"
#include "core/sparse_product.hpp"

namespace fiedler {

// Clenshaw (1955): b_j = c_j x + 2 S b_(j+1) - b_(j+2), and the sum is c_0 x + S b_1 - b_2. Each
// step is one pass over the operator, which overwrites b_(j+2).
ChebyshevSeries::ChebyshevSeries(const Operator& op, Interval interval,
                                 const std::vector<double>& coefficients)
    : op_(op), constant_(coefficients.front()) {
  const Index last = std::ssize(coefficients) - 1;
  const double top = coefficients.back();
  for (Index j = last - 1; j >= 0; --j) {
    const double stretch = (j == 0 ? 2 : 4) / interval.width();
    const double shift = -stretch * interval.centre();
    // b_last is top x, and is never formed.
    if (j == last - 1) {
      steps_.push_back({top * stretch, top * shift + coefficients[j]});
    } else if (j == last - 2) {
      steps_.push_back({stretch, shift, 0, coefficients[j] - top});
    } else {
      steps_.push_back({stretch, shift, -1, coefficients[j]});
    }
  }
}

// The sum can go straight to y if nothing is added to it.
void ChebyshevSeries::update(const Panel& x, const Update& terms, Panel& y) const {
  if (terms.product == 1 && terms.input == 0 && terms.output == 0 && terms.addend == nullptr) {
    return evaluate(x, y);
  }
  auto sum = pool_.borrow(x.rows(), x.width());
  evaluate(x, sum);
  combine(sum, x, terms, y);
}

std::shared_ptr<const cuda::Recurrence> ChebyshevSeries::on_card() const {
  const auto* sparse = dynamic_cast<const SparseProduct*>(&op_);
  return sparse != nullptr ? sparse->on_card(degree()) : nullptr;
}

bool ChebyshevSeries::apply_on_card(const ConstBlock& x, std::span<const std::int32_t> order,
                                    const Block& y) const {
  const auto matrix = on_card();
  if (matrix) matrix->on_columns(steps_, card_input(x), order.data(), card_output(y));
  return matrix != nullptr;
}

void ChebyshevSeries::evaluate(const Panel& x, Panel& sum) const {
  if (degree() == 0) return combine(x, x, {constant_}, sum);
  if (const auto matrix = on_card())
    return matrix->on_panel(steps_, x.data(), x.width(), sum.data());
  auto spare = pool_.borrow(x.rows(), x.width());
  const Panel* newer = &x;
  for (Index left = degree(); const auto& [product, input, output, extra] : steps_) {
    Panel& older = --left % 2 == 0 ? sum : spare;
    fiedler::update(op_, *newer, {product, input, output, extra, extra != 0 ? &x : nullptr}, older);
    newer = &older;
    checkpoint();
  }
}

}  // namespace fiedler
