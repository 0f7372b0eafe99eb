// A response that is a constant c above the lowest eigenvalues, through those eigenpairs alone:
//
//   f(A) x = c x + sum_i (f(lambda_i) - c) v_i v_i' x.
#pragma once

#include "fiedler/eigs.hpp"
#include "fiedler/filter.hpp"

namespace fiedler::filtering {

class LowBand {
 public:
  using Eigensolver = std::function<Eigenpairs(Index k, double tol)>;

  /// The operator is symmetric, and its first `nulls` eigenvectors are known null vectors. The
  /// `samples` rise from 0 to the end of its spectrum. Rounding moves a low eigenvalue as it would
  /// in a matrix of the norm `top`. It refers to the response.
  LowBand(Eigensolver lowest, Index size, Index nulls, const Response& response, Vector samples,
          double top);

  /// Finds pairs until the response is within `flatness` of c above them. False, with the pairs
  /// that it had, if that is likely to take more than `most` of them.
  bool extend(double flatness, Index most);

  /// For an x without a null part. `errors` gets a bound for each column, in the norm of the mass
  /// if the pairs have one.
  [[nodiscard]] Matrix apply(const Matrix& x, Vector& errors,
                             const SparseMatrix* mass = nullptr) const;

  /// The largest |f - c| above the pairs.
  [[nodiscard]] double tail() const;

 private:
  Eigensolver lowest_;
  Index size_;
  Index nulls_;
  const Response& response_;
  double top_;
  Vector samples_;
  Vector gains_;  // at the samples
  Eigenpairs pairs_;
};

}  // namespace fiedler::filtering
