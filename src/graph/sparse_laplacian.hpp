// A sparse graph's Laplacian as one product on its slots. The graph keeps each once it is built.
#pragma once

#include "core/sparse_product.hpp"
#include "graph/graph_core.hpp"

namespace fiedler {

/// The Laplacian of these weights.
SparseMatrix laplacian_of(const SparseMatrix& weights, Laplacian kind);

struct SparseLaplacian {
  SparseLaplacian(const SparseMatrix& weights, Laplacian kind);

  SparseProduct product;
  double top;  ///< a bound on the magnitude of the eigenvalues
};

}  // namespace fiedler
