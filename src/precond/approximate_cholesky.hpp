// The approximate Cholesky preconditioner (Gao, Kyng and Spielman, 2023), for Laplacians and other
// diagonally dominant matrices. Gaussian elimination of a node joins its neighbours in a clique;
// here a few random edges stand for that clique, and equal it on average. The factor L D L' stays
// about as sparse as the matrix A, and the operator is its inverse. If what is left becomes an
// expander, as in a network with hubs, a polynomial inverts it.
#pragma once

#include <cstdint>

#include "core/panel.hpp"
#include "fiedler/sparse.hpp"
#include "precond/approximate_cholesky/factor.hpp"

namespace fiedler {

class ApproximateCholesky final : public PanelOperator {
 public:
  /// A is symmetric, and best ordered for locality. It may be singular, with many components and
  /// empty rows. diag(scaling) A diag(scaling) is its most nearly dominant form; an empty scaling
  /// means ones. Where a diagonal entry is too small for dominance, the factor is that of a matrix
  /// in which it is raised. The operator keeps no reference to its arguments.
  ApproximateCholesky(const SparseMatrix& matrix, const Vector& scaling, std::uint64_t seed = 0);

  /// Whether the scaled matrix is diagonally dominant, up to rounding in single precision. The
  /// entries beside the diagonal may have either sign.
  static bool applies(const SparseMatrix& matrix, const Vector& scaling);

  /// A forecast for one thread.
  static double set_up_ns(const SparseMatrix& matrix);

  /// The number of entries of L below its diagonal.
  [[nodiscard]] Index factor_entries() const;

  [[nodiscard]] Index size() const override { return std::ssize(factor_.places); }
  void update(const Panel& x, const Update& terms, Panel& y) const override;

 private:
  void substitute(const Panel& x, Panel& y) const;

  Vector scaling_;
  elimination::Factor factor_;
  ScratchPool scratch_;
};

}  // namespace fiedler
