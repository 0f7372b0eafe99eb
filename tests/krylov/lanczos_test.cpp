// Block Lanczos on matrices whose spectra are known in closed form.
#include "krylov/lanczos.hpp"

#include <algorithm>
#include <numbers>

#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

class MatrixOperator final : public Operator {
 public:
  explicit MatrixOperator(Matrix matrix) : matrix_(std::move(matrix)) {}
  [[nodiscard]] Index size() const override { return matrix_.rows(); }
  void multiply(ConstBlock x, Block y) const override { y = matrix_ * x; }

 private:
  Matrix matrix_;
};

void expect_spectrum(const Matrix& matrix, const Vector& expected, double norm = 2) {
  for (const std::uint64_t seed : {0, 1, 2}) {
    const RitzPairs pairs = lanczos(MatrixOperator(matrix), Matrix(matrix.rows(), 0),
                                    expected.size(), {.norm = norm, .seed = seed});
    EXPECT_TRUE(pairs.converged);
    EXPECT_LT(largest_difference(pairs.values, expected), 1e-10);
    EXPECT_LT(distance_from_orthonormal(pairs.vectors), 1e-11);
    const Matrix residuals = matrix * pairs.vectors - pairs.vectors * pairs.values.asDiagonal();
    EXPECT_LE(residuals.colwise().norm().maxCoeff(), std::max(1e-8 * expected.maxCoeff(), 1e-13));
  }
}

Matrix normalized_laplacian(Index n, const std::function<bool(Index, Index)>& joined) {
  Matrix weights = Matrix::Zero(n, n);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < i; ++j) weights(i, j) = weights(j, i) = joined(i, j) ? 1 : 0;
  }
  return dense_laplacian(weights, Laplacian::normalized);
}

TEST(Lanczos, ACycleKeepsBothCopiesOfEachValue) {
  for (const Index n : {20, 300}) {
    const Vector waves = Vector{{0, 1, 1, 2, 2}} * (2 * std::numbers::pi / static_cast<double>(n));
    expect_spectrum(
        normalized_laplacian(n, [&](Index i, Index j) { return i - j == 1 || i - j == n - 1; }),
        1 - waves.array().cos());
  }
}

TEST(Lanczos, DisjointTrianglesHaveOneZeroEach) {
  expect_spectrum(normalized_laplacian(9, [](Index i, Index j) { return i / 3 == j / 3; }),
                  Vector{{0, 0, 0, 1.5}});
}

TEST(Lanczos, AStarYieldsItsWholeSpectrum) {
  expect_spectrum(normalized_laplacian(11, [](Index, Index j) { return j == 0; }),
                  Vector{{0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2}});
}

TEST(Lanczos, AZeroMatrixGivesOrthonormalVectors) {
  expect_spectrum(Matrix::Zero(40, 40), Vector::Zero(6));
}

TEST(Lanczos, AValueRepeatedFarBeyondTheBlockLosesNoCopy) {
  Vector diagonal = Vector::LinSpaced(600, 0.1, 2);
  diagonal.segment(100, 23).setConstant(0.11);
  const Matrix matrix = diagonal.asDiagonal();
  std::ranges::sort(diagonal);
  expect_spectrum(matrix, diagonal.head(30));
}

TEST(Lanczos, NearlyEqualValuesAreAllFound) {
  Vector diagonal = Vector::LinSpaced(500, 0.5, 2);
  diagonal.head(7) = Vector::LinSpaced(7, 0.2, 0.2 + 1e-12);
  expect_spectrum(diagonal.asDiagonal(), diagonal.head(9));
}

TEST(Lanczos, KnownVectorsAreKeptAndSkipped) {
  const Vector diagonal = Vector::LinSpaced(200, 0, 2);
  const RitzPairs pairs =
      lanczos(MatrixOperator(diagonal.asDiagonal()), Matrix::Identity(200, 2), 3, {.norm = 2});
  EXPECT_LT(largest_difference(pairs.values, diagonal.segment(2, 3)), 1e-12);
  EXPECT_LT(largest_difference(pairs.vectors.cwiseAbs(), Matrix::Identity(200, 5)), 1e-7);
}

TEST(Lanczos, RunningOutOfProductsIsReported) {
  const MatrixOperator op(Vector::LinSpaced(500, 0, 2).asDiagonal());
  const RitzPairs pairs = lanczos(op, Matrix(500, 0), 4, {.norm = 2, .max_products = 10});
  EXPECT_FALSE(pairs.converged);
  EXPECT_LT(distance_from_orthonormal(pairs.vectors), 1e-11);
}

}  // namespace
}  // namespace fiedler::testing
