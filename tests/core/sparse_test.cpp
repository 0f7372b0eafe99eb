// The sparse product and the tools around it, against dense matrices.
#include <algorithm>
#include <numeric>

#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "support/reference.hpp"
#include "support/sparse.hpp"

namespace fiedler::testing {
namespace {

void check_update(const SparseMatrix& matrix, Index vectors) {
  const Matrix dense = matrix;
  const Matrix x = normal_matrix(matrix.cols(), vectors, 1);
  const Matrix y = normal_matrix(matrix.rows(), vectors, 2);
  const Matrix z = normal_matrix(matrix.rows(), vectors, 3);
  const SparseProduct product(matrix);
  Matrix found(matrix.rows(), vectors);
  product.multiply(x, found);
  EXPECT_LT(largest_difference(found, dense * x), 1e-12);
  if (vectors > Panel::widest || matrix.rows() != matrix.cols()) return;

  Panel input;
  Panel output;
  Panel addend;
  input.pack(x);
  output.pack(y);
  addend.pack(z);
  product.update(input, {2, -3, 0.5, 7, &addend}, output);
  output.unpack(found);
  EXPECT_LT(largest_difference(found, 2 * dense * x - 3 * x + 0.5 * y + 7 * z), 1e-12);
}

TEST(SparseProduct, MatchesTheDenseOneForEveryWidthAndKindOfMatrix) {
  SparseMatrix unit_weights = random_sparse(301, 301, 0.03, 1);
  unit_weights.coeffs() = -2;
  Matrix hub = Matrix::Zero(150, 150);
  hub.row(3).setOnes();
  const std::array matrices{random_sparse(301, 301, 0.03, 1), unit_weights,
                            random_sparse(37, 200, 0.1, 2),   random_sparse(200, 5, 0.1, 3),
                            SparseMatrix(hub.sparseView()),   SparseMatrix(1, 1)};
  for_each_instruction_set([&] {
    for (const SparseMatrix& matrix : matrices) {
      for (const Index vectors : {1, 2, 3, 8, 13}) check_update(matrix, vectors);
    }
  });
}

TEST(SparseProduct, ThreadsGiveTheSameBits) {
  const SparseMatrix matrix = grid_laplacian({200, 150});
  const Matrix x = normal_matrix(matrix.rows(), 8, 1);
  const auto on_threads = [&](int count) {
    const ScopedThreads scope(count);
    return SparseProduct(matrix).apply(x);
  };
  EXPECT_TRUE(on_threads(1) == on_threads(3));
  EXPECT_LT(largest_difference(on_threads(3), matrix * x), 1e-13);
}

TEST(LocalityOrder, BringsTheNeighboursOfAShuffledGridTogether) {
  constexpr Index side = 100;
  Indices shuffled(side * side);
  for (std::int32_t i = 0; i < side * side; ++i) shuffled[i] = i * 7919 % (side * side);
  const SparseMatrix matrix = principal_submatrix(grid_laplacian({side, side}), shuffled);
  const LocalityOrder order = locality_order(matrix);
  const SparseMatrix ordered = principal_submatrix(matrix, order.rows);
  ASSERT_EQ(ordered.nonZeros(), matrix.nonZeros());
  Index near = 0;
  for (Index row = 0; row < ordered.rows(); ++row) {
    for (SparseMatrix::InnerIterator entry(ordered, row); entry; ++entry) {
      near += std::abs(entry.col() - row) < 128 ? 1 : 0;
    }
  }
  EXPECT_GT(near, ordered.nonZeros() * 8 / 10);
  EXPECT_NEAR(order.front, 2.0 * side / 3, 1);  // the levels are the grid's diagonals
}

TEST(LocalityOrder, ListsEachRowOnceForAnyPattern) {
  Indices rows = locality_order(random_sparse(500, 500, 0.002, 1)).rows;
  std::ranges::sort(rows);
  Indices all(500);
  std::iota(all.begin(), all.end(), 0);
  EXPECT_EQ(rows, all);
}

}  // namespace
}  // namespace fiedler::testing
