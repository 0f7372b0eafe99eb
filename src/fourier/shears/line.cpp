#include "fourier/shears/line.hpp"

#include <numeric>
#include <vector>

namespace fiedler::shears {
namespace {

using Polynomial = std::vector<double>;  // from the constant up

double evaluate(const Polynomial& polynomial, double x) {
  double sum = 0;
  for (auto term = polynomial.rbegin(); term != polynomial.rend(); ++term) sum = sum * x + *term;
  return sum;
}

// The ends, and the roots between them at which the sign changes. Between the roots of its
// derivative a polynomial is monotone, so bisection cannot miss one.
std::vector<double> ends_and_roots(const Polynomial& polynomial, double low, double high) {
  if (polynomial.size() < 2) return {low, high};
  Polynomial derivative;
  for (std::size_t k = 1; k < polynomial.size(); ++k) {
    derivative.push_back(static_cast<double>(k) * polynomial[k]);
  }
  const std::vector<double> knots = ends_and_roots(derivative, low, high);
  std::vector<double> roots{low};
  for (std::size_t k = 1; k < knots.size(); ++k) {
    double left = knots[k - 1];
    double right = knots[k];
    const bool negative = evaluate(polynomial, left) < 0;
    if (negative == (evaluate(polynomial, right) < 0)) continue;
    for (int step = 0; step < 56; ++step) {
      const double middle = std::midpoint(left, right);
      ((evaluate(polynomial, middle) < 0) == negative ? left : right) = middle;
    }
    roots.push_back(left);
  }
  roots.push_back(high);
  return roots;
}

}  // namespace

double Line::at(double d) const {
  const double e = scaling ? d / (1 + d) : 0;
  return d * (in_d[0] + d * (in_d[1] + d * (in_d[2] + d * in_d[3]))) + e * (e1 + e2 * e + de * d);
}

double Line::best(double longest) const {
  // For a scaling, the slope times (1 + d)^3.
  const double c1 = in_d[0];
  const double c2 = in_d[1];
  const Polynomial slope = scaling ? Polynomial{c1 + e1, 3 * c1 + 2 * c2 + e1 + 2 * e2 + 2 * de,
                                                3 * c1 + 6 * c2 + 3 * de, c1 + 6 * c2 + de, 2 * c2}
                                   : Polynomial{c1, 2 * c2, 3 * in_d[2], 4 * in_d[3]};
  double best = 0;
  for (const double d :
       ends_and_roots(slope, scaling ? 1 / (1 + longest) - 1 : -longest, longest)) {
    if (at(d) < at(best)) best = d;
  }
  return best;
}

}  // namespace fiedler::shears
