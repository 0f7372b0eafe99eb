#include "summation/profile.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/memory.hpp"
#include "summation/profile_kernels.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 6> kernel_names{
    "gaussian", "laplacian", "multiquadric", "inverse-multiquadric", "matern32", "matern52"};

// The exponential kernels are p(s) exp(-s) with s^2 = rate t.
double exponential_rate(Kernel kernel) {
  return kernel == Kernel::matern32 ? 3 : kernel == Kernel::matern52 ? 5 : 1;
}

double log_polynomial(Kernel kernel, double s) {
  if (kernel == Kernel::laplacian) return 0;
  return std::log1p(kernel == Kernel::matern32 ? s : s + s * s / 3);
}

void evaluate_radial(const RadialKernel& radial, double* squares, Index count) {
  for (Index i = 0; i < count; ++i) {
    const double distance = std::sqrt(squares[i]);
    squares[i] = std::isinf(distance) ? 0 : radial(distance);
    if (!std::isfinite(squares[i])) {
      refuse("the radial kernel is {} at r / sigma = {}; it must be finite", squares[i], distance);
    }
  }
}

}  // namespace

std::string_view name(Kernel kernel) { return kernel_names.at(static_cast<std::size_t>(kernel)); }

Kernel parse_kernel(std::string_view text) {
  return parse_name<Kernel>(text, kernel_names, "kernel");
}

Profile::Profile(Kernel kernel, double sigma, RadialKernel radial)
    : kernel_(kernel), radial_(std::move(radial)) {
  if (kernel == Kernel::multiquadric) height_ = sigma;
  if (kernel == Kernel::inverse_multiquadric) height_ = 1 / sigma;
  if (!radial_ && (height_ < 1e-100 || height_ > 1e100)) {
    refuse("sigma is {}; for the {} it must be between 1e-100 and 1e100", sigma, name(kernel));
  }
  diagonal_ = at(Vector::Zero(1))[0];
}

Profile Profile::far_part(const InnerPolynomial& inner) const {
  Profile part = *this;
  part.inner_ = inner;
  part.diagonal_ = part.at(Vector::Zero(1))[0];
  return part;
}

Profile Profile::near_part(const InnerPolynomial& inner) const {
  Profile part = far_part(inner);
  part.near_ = true;
  part.diagonal_ = diagonal_ - part.diagonal_;
  return part;
}

void Profile::evaluate(double* squares, Index count) const {
  const auto evaluate_kernel = [&](double* values, Index size) {
    if (radial_) {
      evaluate_radial(radial_, values, size);
    } else {
      evaluate_built_in(kernel_, height_, values, size);
    }
  };
  if (inner_.square == 0) {
    evaluate_kernel(squares, count);
    return;
  }
  constexpr Index chunk = 256;
  alignas(64) std::array<double, chunk> values;
  for (Index begin = 0; begin < count; begin += chunk) {
    const Index size = std::min(chunk, count - begin);
    std::copy_n(squares + begin, size, values.data());
    evaluate_kernel(values.data(), size);
    split_at_polynomial(inner_, near_, values.data(), squares + begin, size);
  }
}

Vector Profile::at(const Vector& squares) const {
  Vector values =
      Vector::Constant(round_up(squares.size()), std::numeric_limits<double>::infinity());
  values.head(squares.size()) = squares;
  evaluate(values.data(), values.size());
  return values.head(squares.size());
}

bool Profile::decays() const {
  return !radial_ && kernel_ != Kernel::multiquadric && kernel_ != Kernel::inverse_multiquadric;
}

double Profile::decay_at(double square) const {
  if (kernel_ == Kernel::gaussian) return square;
  const double s = std::sqrt(exponential_rate(kernel_) * square);
  return s - log_polynomial(kernel_, s);
}

double Profile::reach(double decay) const {
  if (near_) return inner_.square;
  if (!decays()) return std::numeric_limits<double>::max();
  if (kernel_ == Kernel::gaussian) return std::min(decay, underflow_decay);
  // From above, each step of s = decay + log p(s) stays above the root.
  double s = 2 * decay + 10;
  for (int step = 0; step < 3; ++step) s = decay + log_polynomial(kernel_, s);
  s = std::min(s, underflow_decay);
  return s * s / exponential_rate(kernel_);
}

double Profile::pair_ns(Index dimensions) const {
  const double kernel = radial_         ? costs::user_kernel_pair
                        : is_gaussian() ? costs::gaussian_pair
                                        : costs::named_kernel_pair;
  return kernel +
         costs::pair_term * static_cast<double>(dimensions + std::ssize(inner_.coefficients));
}

}  // namespace fiedler
