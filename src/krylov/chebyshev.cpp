#include "krylov/chebyshev.hpp"

#include <utility>

#include "core/progress.hpp"

namespace fiedler {

ChebyshevSeries::ChebyshevSeries(const Operator& op, Interval interval,
                                 std::vector<double> coefficients)
    : op_(op), interval_(interval), coefficients_(std::move(coefficients)) {}

// Clenshaw (1955): b_j = c_j x + 2 S b_(j+1) - b_(j+2), and the sum is c_0 x + S b_1 - b_2. Each
// step is one pass over the operator, which overwrites b_(j+2).
void ChebyshevSeries::update(const Panel& x, const Update& terms, Panel& y) const {
  const double top = coefficients_.back();
  if (degree() == 0) {
    combine(x, x, {terms.product * top, terms.input, terms.output, terms.extra, terms.addend}, y);
    return;
  }
  Panel newer(x.rows(), x.width());
  Panel older(x.rows(), x.width());
  for (Index j = degree() - 1; j >= 0; --j) {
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
    std::swap(newer, older);
    checkpoint();
  }
  combine(newer, x, terms, y);
}

}  // namespace fiedler
