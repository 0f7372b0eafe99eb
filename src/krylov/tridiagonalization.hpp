// The Lanczos process from one given vector, for functions of a matrix: A V = V T + beta v e_m'.
// Unlike basis.hpp it never restarts, and keeps V orthogonal to rounding.
#pragma once

#include <algorithm>
#include <vector>

#include "core/memory.hpp"
#include "core/tall.hpp"
#include "fiedler/operator.hpp"

namespace fiedler {

class Tridiagonalization {
 public:
  /// `start` has length 1. Pages of the basis that are never reached cost nothing.
  Tridiagonalization(const Operator& op, const Vector& start, Index most_steps)
      : op_(op), basis_(allocate(start.size(), most_steps + 1)) {
    basis_.col(0) = start;
  }

  /// Adds a column to V; beta must not be 0. deflate(v) removes the known eigenvectors from v.
  template <class Deflate>
  void extend(const Deflate& deflate) {
    const Index m = std::ssize(diagonal) + 1;
    if (m > 1) basis_.col(m - 1) /= couplings.back();
    auto next = basis_.col(m);
    op_.multiply(basis_.col(m - 1), next);
    const auto recent = basis_.middleCols(std::max<Index>(m - 2, 0), std::min<Index>(m, 2));
    const Matrix overlaps = inner_products(recent, next);
    subtract_product(recent, overlaps, next);
    diagonal.push_back(overlaps(overlaps.rows() - 1, 0));
    deflate(next);
    subtract_product(basis_.leftCols(m), inner_products(basis_.leftCols(m), next), next);
    couplings.push_back(vector_norm(next));
  }

  [[nodiscard]] Vector combination(const Vector& weights) const {
    return basis_.leftCols(weights.size()) * weights;
  }

  std::vector<double> diagonal;   ///< of T
  std::vector<double> couplings;  ///< beside it, and then beta

 private:
  const Operator& op_;
  Matrix basis_;
};

}  // namespace fiedler
