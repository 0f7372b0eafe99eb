#include "krylov/chebyshev.hpp"

#include <utility>

#include "core/progress.hpp"

namespace fiedler {

ChebyshevSeries::ChebyshevSeries(const Operator& op, Interval interval,
                                 std::vector<double> coefficients)
    : op_(op), interval_(interval), coefficients_(std::move(coefficients)) {}

// The sum can go straight to y if nothing is added to it.
void ChebyshevSeries::update(const Panel& x, const Update& terms, Panel& y) const {
  if (terms.product == 1 && terms.input == 0 && terms.output == 0 && terms.addend == nullptr) {
    return evaluate(x, y);
  }
  auto sum = pool_.borrow(x.rows(), x.width());
  evaluate(x, sum);
  combine(sum, x, terms, y);
}

// Clenshaw (1955): b_j = c_j x + 2 S b_(j+1) - b_(j+2), and the sum is c_0 x + S b_1 - b_2. Each
// step is one pass over the operator, which overwrites b_(j+2).
void ChebyshevSeries::evaluate(const Panel& x, Panel& sum) const {
  const double top = coefficients_.back();
  if (degree() == 0) return combine(x, x, {top}, sum);
  auto spare = pool_.borrow(x.rows(), x.width());
  for (Index j = degree() - 1; j >= 0; --j) {
    Panel& older = j % 2 == 0 ? sum : spare;
    const Panel& newer = j % 2 == 0 ? spare : sum;
    const double stretch = (j == 0 ? 2 : 4) / interval_.width();
    Update step{stretch, -stretch * interval_.centre()};
    // b_degree is top x, and is never formed.
    if (j == degree() - 1) {
      fiedler::update(op_, x, {top * step.product, top * step.input + coefficients_[j]}, older);
    } else {
      step.output = j == degree() - 2 ? 0 : -1;
      step.extra = coefficients_[j] - (j == degree() - 2 ? top : 0);
      if (step.extra != 0) step.addend = &x;
      fiedler::update(op_, newer, step, older);
    }
    checkpoint();
  }
}

}  // namespace fiedler
