// Keeps vectors M-orthogonal to some M-orthonormal ones, such as the null vectors of a Laplacian.
#pragma once

#include "core/panel.hpp"
#include "core/ranks/row_space.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

class Deflation {
 public:
  Deflation() = default;

  /// The vectors are the rows of a sparse matrix, so one for each component costs no more than one
  /// in all. The mass may be null.
  Deflation(const SparseMatrix& rows, const SparseMatrix* mass, RowSpace space = {});

  [[nodiscard]] Index count() const { return vectors_.rows(); }
  void apply(Panel& x) const;
  void apply(Block x) const;

 private:
  SparseMatrix vectors_;
  SparseMatrix weighted_;  // times the mass, if there is one
  RowSpace space_;
};

}  // namespace fiedler
