// The approximation B = T diag(spectrum) T^-1 of a matrix C, held without its small entries.
#pragma once

#include <span>

#include "fourier/factorization.hpp"

namespace fiedler::shears {

struct SparseApproximation {
  /// Entries of B below `least` are dropped.
  SparseApproximation(const SparseMatrix& matrix, Factorization start, double least);

  /// B <- F B F^-1 for the product F of the factors. No row may be `first` in one and `second` in
  /// another, so that they commute. False, and no change, unless the energy ends below `most`.
  bool put_in_front(std::span<const Factor> round, double most);

  /// One step towards the best spectrum for T (Lemma 2 of Rusu and Rosasco, 2021), scaled by the
  /// diagonal of its system.
  void fit_spectrum();

  [[nodiscard]] double condition() const;

  const SparseMatrix* target;
  double threshold;
  std::vector<Factor> factors;
  Vector spectrum;
  SparseMatrix product;  ///< B
  double energy = 0;     ///< |C - B|^2

  /// Column i is row i of T Z, and of T^-T Z, for a few random columns Z. Their products stand in
  /// for those of the rows, which a penalty on |T|^2 + |T^-1|^2 needs.
  Matrix sketch, dual_sketch;
};

}  // namespace fiedler::shears
