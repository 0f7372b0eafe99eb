// The approximation B = T diag(spectrum) T^-1 of a matrix C, on dense matrices.
//
// A factor between the products L and R, with T = L R, changes T to (I + d p q') T, where p is a
// column of L and q a row of L^-1. So adding a factor in front, polishing one and moving one are
// all the same step, whose cost is n times the entries of p and q.
#pragma once

#include <utility>
#include <vector>

#include "fourier/factorization.hpp"
#include "fourier/shears/line.hpp"

namespace fiedler::shears {

using SparseVector = std::vector<std::pair<Index, double>>;

/// The direction p q' of a step, with its products, which hold until the approximation changes.
struct Move {
  SparseVector p, q;
  Vector row;             ///< q' B; for a scaling, less its part along q'
  Vector column;          ///< B p; for a scaling, less its part along p
  Vector basis_row;       ///< q' T
  Vector inverse_column;  ///< T^-1 p
  double corner = 0;      ///< q' B p
  Line line{};
};

struct Approximation {
  /// With T = I.
  Approximation(const SparseMatrix& matrix, Vector start);

  [[nodiscard]] Move prepare(SparseVector p, SparseVector q, bool scaling) const;
  void take(const Move& move, double d);

  /// Forms T and its inverse from the factors, which rids them of rounding. Then `renew` must
  /// follow.
  void multiply_out(const std::vector<Factor>& factors);

  /// Forms B and the residual anew, and first, if asked, the best spectrum for T (Lemma 2 of Rusu
  /// and Rosasco, 2021).
  void renew(bool fit_spectrum);

  [[nodiscard]] double energy() const { return residual.squaredNorm(); }
  [[nodiscard]] double condition() const;

  const SparseMatrix* target;
  Vector spectrum;
  Matrix basis, inverse;  ///< T and T^-1
  Matrix product;         ///< B
  Matrix residual;        ///< C - B

  /// Steps lower the energy plus this times |T|^2 + |T^-1|^2, which holds the condition down.
  double penalty = 0;
};

/// L <- L F, and the same for the transpose of L^-1.
void append_factor(const Factor& factor, Matrix& left, Matrix& dual);

}  // namespace fiedler::shears
