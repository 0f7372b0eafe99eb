// LOBPCG on a grid, whose spectrum is known in closed form and has repeated values.
#include "krylov/lobpcg.hpp"

#include <Eigen/SparseCholesky>

#include "core/sparse_product.hpp"
#include "support/reference.hpp"
#include "support/sparse.hpp"

namespace fiedler::testing {
namespace {

// The inverse of A + shift I.
class ShiftedSolve final : public Operator {
 public:
  ShiftedSolve(const SparseMatrix& matrix, double shift) {
    factor_.setShift(shift).compute(matrix);
  }
  [[nodiscard]] Index size() const override { return factor_.rows(); }
  void multiply(ConstBlock x, Block y) const override { y = factor_.solve(Matrix(x)); }

 private:
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factor_;
};

// Solves `scale` L x = lambda `weight` x beside the constant, and checks the pairs.
LobpcgResult expect_grid_pairs(Index count, Index block, bool keeps_products, double weight = 1,
                               double scale = 1) {
  constexpr Index side = 24;
  constexpr Index rows = side * side;
  constexpr double tol = 1e-10;
  const SparseMatrix matrix = scale * grid_laplacian({side, side});
  const SparseMatrix mass(Vector::Constant(rows, weight).asDiagonal());
  const SparseProduct product(matrix);
  const SparseProduct weights(mass);
  const ShiftedSolve inverse(matrix, 0.5 * scale);
  const Deflation constant(Matrix::Constant(1, rows, 1 / (side * std::sqrt(weight))).sparseView(),
                           &mass);
  Matrix vectors(rows, block);
  Random(1).fill(vectors);
  LobpcgResult result = lobpcg(
      {product, weight == 1 ? nullptr : &weights, inverse, constant},
      {.count = count, .tol = tol, .norm = 8 * scale, .keeps_products = keeps_products}, vectors);

  EXPECT_EQ(result.stop, LobpcgStop::converged);
  const Vector expected = grid_spectrum({side, side}).segment(1, count) / weight;
  const Vector values = result.values.head(count);
  EXPECT_LT(largest_difference(values / scale, expected), tol * expected.maxCoeff());
  EXPECT_LT(distance_from_orthonormal(std::sqrt(weight) * vectors), 1e-11);
  const Matrix x = vectors.leftCols(count);
  const Matrix residuals = matrix * x - weight * x * values.asDiagonal();
  EXPECT_LT(residuals.colwise().norm().maxCoeff(),
            1.01 * tol * values.maxCoeff() * std::sqrt(weight));
  return result;
}

TEST(Lobpcg, NarrowBlocksFindEveryCopyInDoublePrecision) {
  for (const bool keeps_products : {false, true}) {
    for (const auto& [count, block] : {std::pair{2, 3}, {5, 7}, {10, 13}}) {
      EXPECT_EQ(expect_grid_pairs(count, block, keeps_products).single_iterations, 0);
    }
  }
  expect_grid_pairs(5, 7, false, 3);
}

TEST(Lobpcg, WideBlocksReachDoublePrecisionWithStepsInSinglePrecision) {
  const Index plain = expect_grid_pairs(30, 37, true).iterations;
  for (const auto& [weight, scale] : {std::pair{1.0, 1.0}, {3, 1}, {1, 1e-60}, {1, 1e60}}) {
    const LobpcgResult result = expect_grid_pairs(30, 37, false, weight, scale);
    EXPECT_EQ(result.single_iterations, result.iterations);
    EXPECT_LE(result.iterations, plain + plain / 3);
  }
}

}  // namespace
}  // namespace fiedler::testing
