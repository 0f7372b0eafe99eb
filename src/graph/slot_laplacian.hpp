// The symmetric Laplacian on the slots of a graph.
//
// A vector that is equal on the m copies in each slot is held as sqrt(m) times that value, which
// keeps its length. On such vectors L = diag(diagonal) - diag(scaling) W diag(scaling).
#pragma once

#include "graph/graph_core.hpp"

namespace fiedler {

class SlotLaplacian final : public Operator {
 public:
  /// A bound on the 2-norm. The combinatorial Laplacian is divided by unit() to keep it.
  static constexpr double norm = 2;

  /// The random-walk form is similar to the normalized one, which stands in for it.
  SlotLaplacian(const GraphCore& core, Laplacian kind);

  [[nodiscard]] Index size() const override { return diagonal_.size(); }
  void multiply(ConstBlock x, Block y) const override;
  [[nodiscard]] Ranks ranks() const override { return core_.space; }

  [[nodiscard]] const GraphCore& core() const { return core_; }
  [[nodiscard]] double unit() const { return unit_; }
  [[nodiscard]] const Vector& diagonal() const { return diagonal_; }

  /// The matrix, for a sparse graph on one rank, and on several.
  [[nodiscard]] SparseMatrix entries() const;
  [[nodiscard]] SparseShard shard() const;

  /// The vector that is 1 on each node, times D^1/2 for the normalized form. It is a null vector.
  [[nodiscard]] Vector constant() const;

  /// Orthonormal null vectors: one on each component, the largest first, and at most `most`.
  [[nodiscard]] Matrix null_vectors(Index most) const;

 private:
  const GraphCore& core_;
  bool normalized_;
  double unit_ = 1;
  Vector diagonal_;
  Vector scaling_;
  ScratchPool scratch_;
};

}  // namespace fiedler
