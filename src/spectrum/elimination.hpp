// Gaussian elimination without subtractions (Grassmann, Taksar and Heyman, 1985), for
//
//   ground_i y_i + sum_j w_ij (y_i - y_j) = c_i.
//
// Removing a node leaves a system of the same form, so each pivot is the sum of the weights that
// remain. If no ground is negative, the factors are accurate whatever the range of the weights. It
// is several times slower than a Cholesky factor, whose pivots lose weights below epsilon.
#pragma once

#include <optional>
#include <vector>

#include "fiedler/sparse.hpp"
#include "krylov/refinement.hpp"

namespace fiedler {

class Elimination {
 public:
  /// The weights have no diagonal, and need not be symmetric. There is no result if the work would
  /// take more nanoseconds than `budget`, or too much memory.
  static std::optional<Elimination> of(const SparseMatrix& weights, const WideVector& ground,
                                       double budget);

  /// In a singular system, the last node of each closed part gets y = 0.
  [[nodiscard]] WideVector solve(const WideVector& c) const;

 private:
  struct Link {  // between a node and a later one, when the former is removed
    std::int32_t later;
    double out;
    double in;
  };

  bool count_links(const SparseMatrix& pattern, double budget);
  void eliminate(const SparseMatrix& weights, WideVector ground);

  Indices order_;              // the node that is removed in each step
  std::vector<Index> starts_;  // of each step's links
  std::vector<Link> links_;
  WideVector pivots_;
};

}  // namespace fiedler
