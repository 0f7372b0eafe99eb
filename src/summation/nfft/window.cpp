#include "summation/nfft/window.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/memory.hpp"

namespace fiedler {
namespace {

// Fitting in extended precision keeps the monomial coefficients right to the last bit.
using Wide = long double;
using WideMatrix = Eigen::Matrix<Wide, Eigen::Dynamic, Eigen::Dynamic>;

// I0(sqrt(square)), by its power series, whose terms are all positive.
Wide i0_of_root(Wide square) {
  Wide sum = 1;
  Wide term = 1;
  for (int k = 1; term > 1e-20L * sum; ++k) {
    term *= square / (4.0L * k * k);
    sum += term;
  }
  return sum;
}

Wide unscaled_value(const Window& window, Wide x) {
  const Wide place = 2 * x / window.width;
  return i0_of_root(Wide{window.shape} * window.shape * std::max(0.0L, 1 - place * place));
}

}  // namespace

double bessel_i0(double x) { return static_cast<double>(i0_of_root(Wide{x} * x)); }

Window Window::for_oversampling(int width, double oversampling) {
  return {width, std::numbers::pi * width * (1 - 0.5 / oversampling)};
}

double Window::unscaled_transform(double frequency) const {
  const double phase = std::numbers::pi * width * frequency;
  const double square = shape * shape - phase * phase;
  if (square <= 1e-6) return width / std::sqrt(1 - 2 * square);
  const double root = std::sqrt(square);
  return width * std::sinh(root) / root;
}

double Window::aliasing(double frequency) const {
  // The further aliases add about as much as the nearest one on the far side.
  return std::hypot(unscaled_transform(1 - frequency), 1.5 * unscaled_transform(1 + frequency)) /
         unscaled_transform(frequency);
}

Matrix Window::polynomials() const {
  // At this degree the fit's error is below the window's own.
  const int terms = std::min(width + 3, 18);
  WideMatrix monomials = WideMatrix::Identity(terms, terms);  // row k: those of T_k
  for (int k = 2; k < terms; ++k) {
    monomials.row(k) = -monomials.row(k - 2);
    monomials.row(k).tail(terms - 1) += 2 * monomials.row(k - 1).head(terms - 1);
  }
  WideMatrix values(width, terms);
  WideMatrix transform(terms, terms);
  for (int node = 0; node < terms; ++node) {
    const Wide angle = std::numbers::pi_v<Wide> * (node + 0.5L) / terms;
    for (int k = 0; k < terms; ++k)
      transform(node, k) = (k == 0 ? 1 : 2) * std::cos(k * angle) / terms;
    for (int j = 0; j < width; ++j) {
      values(j, node) = unscaled_value(*this, j + (1 - width - std::cos(angle)) / 2);
    }
  }
  const WideMatrix chebyshev = values.lazyProduct(transform) / Wide{bessel_i0(shape)};
  Matrix result = Matrix::Zero(round_up(width), terms);
  result.topRows(width) = chebyshev.lazyProduct(monomials).cast<double>();
  return result;
}

}  // namespace fiedler
