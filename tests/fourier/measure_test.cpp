#include "fourier/measure.hpp"

#include <gtest/gtest.h>

#include "core/random.hpp"

namespace fiedler {
namespace {

// The Laplacian of two rings with random weights.
SparseMatrix two_rings(Index each) {
  Matrix dense = Matrix::Zero(2 * each, 2 * each);
  Random random(1);
  for (Index i = 0; i < 2 * each; ++i) {
    const Index j = i / each * each + (i + 1) % each;
    dense(i, j) = dense(j, i) = -0.5 - random.uniform();
  }
  dense.diagonal() = -dense.rowwise().sum().eval();
  return dense.sparseView();
}

double dense_energy(const SparseMatrix& matrix, const Factorization& built) {
  const FourierTransform transform(built);
  const Matrix inverse = transform.forward(Matrix::Identity(matrix.rows(), matrix.rows()));
  const Matrix scaled = transform.spectrum().asDiagonal() * inverse;
  return (Matrix(matrix) - transform.inverse(scaled)).squaredNorm();
}

class Measure : public ::testing::TestWithParam<GftMethod> {
 protected:
  SparseMatrix matrix_ = two_rings(75);
  Factorization built_ = gft(matrix_, {.method = GetParam(), .quick = true}).factorization();
  std::vector<bool> fixed_ = std::vector<bool>(150, false);
};

TEST_P(Measure, LocalColumnsGiveTheDenseEnergy) {
  const double energy = local_energy(matrix_, fixed_, built_);
  EXPECT_NEAR(energy / dense_energy(matrix_, built_), 1, 1e-6);
  EXPECT_TRUE(built_.warnings.empty());
}

TEST_P(Measure, SamplingIsCloseAndSaysSo) {
  const double energy = local_energy(matrix_, fixed_, built_, 0);
  EXPECT_NEAR(energy / dense_energy(matrix_, built_), 1, 0.05);
  ASSERT_EQ(built_.warnings.size(), 1U);
  EXPECT_NE(built_.warnings[0].find("random signals"), std::string::npos);
}

INSTANTIATE_TEST_SUITE_P(Methods, Measure,
                         ::testing::Values(GftMethod::rotations, GftMethod::shears));

}  // namespace
}  // namespace fiedler
