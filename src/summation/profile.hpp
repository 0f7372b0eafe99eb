// A kernel as a function of the square t = r^2 / sigma^2.
#pragma once

#include <vector>

#include "fiedler/kernel.hpp"

namespace fiedler {

/// A smooth stand-in for a kernel on 0 <= t <= square, as a Chebyshev series in 2 t / square - 1.
struct InnerPolynomial {
  double square = 0;  ///< 0 if the kernel needs none
  std::vector<double> coefficients;
};

class Profile {
 public:
  Profile() = default;

  /// `sigma` is the user's, which sets the height of the multiquadrics. If `radial` is set, it
  /// replaces `kernel`.
  Profile(Kernel kernel, double sigma, RadialKernel radial);

  /// The kernel with the polynomial inside its radius, and what that leaves over. They add up to
  /// it.
  [[nodiscard]] Profile far_part(const InnerPolynomial& inner) const;
  [[nodiscard]] Profile near_part(const InnerPolynomial& inner) const;

  /// Replaces each square by the kernel's value, and infinity by zero. `count` is whole lines.
  void evaluate(double* squares, Index count) const;
  [[nodiscard]] Vector at(const Vector& squares) const;

  /// The value at distance zero.
  [[nodiscard]] double diagonal() const { return diagonal_; }

  [[nodiscard]] bool is_gaussian() const { return !radial_ && kernel_ == Kernel::gaussian; }

  [[nodiscard]] bool is_built_in() const { return !radial_; }
  [[nodiscard]] Kernel kernel() const { return kernel_; }  ///< if it is built in

  /// Whether it falls from 1 at least exponentially, so that far pairs can be dropped.
  [[nodiscard]] bool decays() const;

  /// -log K(t), for a kernel that decays.
  [[nodiscard]] double decay_at(double square) const;

  /// The square beyond which the kernel is below exp(-decay), or zero in floating point. For a
  /// kernel that does not decay, that is the largest finite number.
  [[nodiscard]] double reach(double decay) const;

  /// The time of one weight and its two multiply-adds. Up to three dimensions may be left out.
  [[nodiscard]] double pair_ns(Index dimensions = 0) const;

 private:
  Kernel kernel_ = Kernel::gaussian;
  RadialKernel radial_;
  double height_ = 1;
  double diagonal_ = 1;
  InnerPolynomial inner_;
  bool near_ = false;
};

/// exp(-x) is not a normal number beyond this, and such weights count as zero.
inline constexpr double underflow_decay = 708;

}  // namespace fiedler
