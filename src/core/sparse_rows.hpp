// A sparse matrix stored by rows, of which the empty ones cost nothing.
#pragma once

#include <vector>

#include "core/memory.hpp"
#include "core/parallel.hpp"
#include "core/sparse_assembly.hpp"

namespace fiedler {

class SparseRows {
 public:
  /// From each off-diagonal pair, listed once.
  static SparseRows symmetric(Index size, const std::vector<Triplet>& pairs);

  /// y += A x.
  void add_product(const ConstBlock& x, Block y) const;

 private:
  Indices rows_;
  std::vector<Index> starts_{0};
  Indices columns_;
  std::vector<double> values_;
  std::vector<Range> shares_;
};

}  // namespace fiedler
