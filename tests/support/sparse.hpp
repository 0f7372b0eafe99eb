// Sparse matrices for tests.
#pragma once

#include <algorithm>
#include <numbers>
#include <vector>

#include "core/random.hpp"
#include "fiedler/sparse.hpp"
#include "support/clouds.hpp"

namespace fiedler::testing {

/// About this share of the entries is not zero.
inline SparseMatrix random_sparse(Index rows, Index columns, double share, std::uint64_t seed) {
  Random random(seed);
  Matrix dense = Matrix::Zero(rows, columns);
  for (double& entry : dense.reshaped()) entry = random.uniform() < share ? random.normal() : 0;
  return dense.sparseView();
}

/// The combinatorial Laplacian of a grid with these sides.
inline SparseMatrix grid_laplacian(const std::vector<Index>& sides) {
  Index nodes = 1;
  for (const Index side : sides) nodes *= side;
  SparseMatrix matrix(nodes, nodes);
  matrix.reserve(Eigen::VectorXi::Constant(nodes, static_cast<int>(2 * sides.size() + 1)));
  for (Index node = 0; node < nodes; ++node) {
    for (Index stride = 1; const Index side : sides) {
      if (node / stride % side + 1 < side) {
        matrix.coeffRef(node, node + stride) = matrix.coeffRef(node + stride, node) = -1;
        ++matrix.coeffRef(node, node);
        ++matrix.coeffRef(node + stride, node + stride);
      }
      stride *= side;
    }
  }
  matrix.makeCompressed();
  return matrix;
}

/// Its eigenvalues, ascending: the sums of 2 - 2 cos(pi j / side) over the sides.
inline Vector grid_spectrum(const std::vector<Index>& sides) {
  Vector values = Vector::Zero(1);
  for (const Index side : sides) {
    Vector sums(values.size() * side);
    for (Index j = 0; j < side; ++j) {
      const double angle = std::numbers::pi * static_cast<double>(j) / static_cast<double>(side);
      sums.segment(j * values.size(), values.size()) = values.array() + (2 - 2 * std::cos(angle));
    }
    values = sums;
  }
  std::sort(values.begin(), values.end());
  return values;
}

}  // namespace fiedler::testing
