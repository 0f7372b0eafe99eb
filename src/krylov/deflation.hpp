// Keeps vectors M-orthogonal to some M-orthonormal ones, such as the null vectors of a Laplacian.
#pragma once

#include <optional>

#include "core/sparse_product.hpp"

namespace fiedler {

class Deflation {
 public:
  Deflation() = default;

  /// The vectors are the rows of a sparse matrix, so one for each component costs no more than one
  /// in all. The mass may be null.
  Deflation(const SparseMatrix& rows, const SparseMatrix* mass, Ranks ranks = {});

  [[nodiscard]] Index count() const { return parts_ ? parts_->size() : 0; }
  void apply(Panel& x) const;
  void apply(Block x) const;

 private:
  std::optional<SparseProduct> parts_, vectors_;
  Ranks ranks_;
};

}  // namespace fiedler
