// A partial factorization S K S ~ F J F' with random pivots, called landmarks (Chen, Epperly, Tropp
// and Webber, 2022). J holds signs, which are all 1 for a definite kernel; the multiquadric has one
// positive pivot and then negative ones.
//
// It grows in rounds. Each draws a pool of points in proportion to the diagonal that is left, and
// picks the pool's best pivots. The new columns of F are K(points, landmarks) times a small matrix,
// so they do not depend on the stored ones, which can therefore be rounded to single precision.
#pragma once

#include "core/random.hpp"
#include "precond/kernel/shifted_kernel.hpp"
#include "precond/kernel/tiled_factor.hpp"

namespace fiedler {

class PartialCholesky {
 public:
  PartialCholesky(const ShiftedKernel& matrix, std::uint64_t seed);

  [[nodiscard]] Index rank() const { return signs_.size(); }
  [[nodiscard]] const Vector& signs() const { return signs_; }
  [[nodiscard]] double trace() const;  ///< of the remainder
  [[nodiscard]] TiledFactor take_factor() { return std::move(factor_); }

  /// Draws the pool for up to `count` more landmarks, and from it estimates the 2-norm of the
  /// remainder S K S - F J F'.
  double survey(Index count);

  /// Adds landmarks from the pool, until their pivots fall below `least`. False if it added none.
  bool grow(double least);

 private:
  [[nodiscard]] Matrix block(const Matrix& targets, const Matrix& sources) const;
  void extend(const Indices& chosen, const Matrix& lower, const Vector& signs);
  void fill_columns(const Matrix& transform, const Vector& signs);

  const ShiftedKernel& matrix_;
  Random random_;
  TiledFactor factor_;
  Matrix landmarks_;  // as in `pool_`
  Vector signs_;
  Matrix transform_;  // F = (S K S)(points, landmarks) transform
  Vector remainder_;  // the diagonal of S K S - F J F'

  Index wanted_ = 0;
  Matrix pool_;         // a row for each point, on every rank: its coordinates, and then its root
  Vector pool_shares_;  // how many points each stands for
  Matrix pool_rows_;    // of F J
  Matrix pool_remainder_;
};

}  // namespace fiedler
