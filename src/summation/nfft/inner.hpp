// The inner regularization: a smooth stand-in for a kernel near its singular or sharp centre.
//
// Potts, Steidl and Nieslony (2004) use a two-point Taylor polynomial. Here the stand-in is an even
// sum of cosines that the grid resolves, fitted by least squares to the kernel just outside the
// inner radius. Each frequency is penalized by the error that the window's aliasing gives it. So
// the fit minimizes the error of the whole NFFT, and it needs no derivative of the kernel.
#pragma once

#include "summation/nfft/window.hpp"
#include "summation/profile.hpp"

namespace fiedler {

/// The share of the grid's highest frequency that a regularized kernel may use.
inline constexpr double usable_band = 0.88;

class InnerFit {
 public:
  /// `radius` is in grid spacings. With 0 the fit only tells how well the grid resolves the kernel.
  InnerFit(const Window& window, int radius);

  /// The typical error of one kernel value near the centre, for a grid spacing in units of sigma.
  [[nodiscard]] double error(const Profile& profile, double spacing) const;

  /// The same for the stretch of the kernel that lies `offset` further out.
  [[nodiscard]] double error_at(const Profile& profile, double spacing, double offset) const;

  [[nodiscard]] InnerPolynomial polynomial(const Profile& profile, double spacing) const;

 private:
  [[nodiscard]] Vector right_side(const Profile& profile, double spacing, double offset) const;

  int radius_;
  Vector places_;
  Vector frequencies_;
  Matrix orthonormal_;  // the QR factors of the fit's rows above the penalty's
  Matrix triangle_;
};

}  // namespace fiedler
