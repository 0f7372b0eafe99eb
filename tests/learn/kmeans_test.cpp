// k-means, against plain distances and clouds whose best clustering is evident.
#include "learn/kmeans.hpp"

#include <set>

#include "learn/nearest_centre.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

TEST(KMeans, CentresAreWeightedMeansAndEachPointIsNearItsOwn) {
  const Matrix points = make_cloud("clumped", 1003, 3);
  const Vector weights = normal_matrix(1003, 1, 2).cwiseAbs().array() + 0.1;
  for_each_instruction_set([&] {
    const KMeans found = kmeans(points, weights, 6, 5, 0);
    Matrix pulls = Matrix::Zero(3, 6);
    double inertia = 0;
    double least = 0;
    for (Index i = 0; i < points.rows(); ++i) {
      const Matrix offsets = found.centres.colwise() - points.row(i).transpose();
      pulls.col(found.labels[i]) += weights[i] * offsets.col(found.labels[i]);
      inertia += weights[i] * offsets.col(found.labels[i]).squaredNorm();
      least += weights[i] * offsets.colwise().squaredNorm().minCoeff();
    }
    EXPECT_LT(pulls.norm(), 1e-9);
    EXPECT_NEAR(found.inertia, inertia, 1e-9 * inertia);
    EXPECT_NEAR(least, inertia, 1e-4 * inertia);
  });
}

TEST(KMeans, DistancesToCentresAreThoseOfPlainLoops) {
  const Matrix points = normal_matrix(107, 13, 1);
  const Matrix centres = normal_matrix(13, 11, 2);
  const Matrix exact = Matrix::NullaryExpr(107, 11, [&](Index i, Index j) {
    return (points.row(i).transpose() - centres.col(j)).squaredNorm();
  });
  for_each_instruction_set([&] {
    Matrix squares(107, 11);
    measure_to_centres(points, centres, squares);
    EXPECT_LE(relative_error(squares, exact), 1e-15);
  });
}

TEST(KMeans, TheSampleMissesNoTinyDistantCluster) {
  const Matrix bulk = 0.01 * normal_matrix(50'000, 2, 1);
  const Matrix points = stack(stack(bulk, moved(bulk, 1)), on_first_axis({-20, 30}, 2));
  for (const std::uint64_t seed : {0, 1, 2}) {
    const Indices labels = kmeans(points, Vector::Ones(points.rows()), 4, 10, seed).labels;
    EXPECT_EQ(std::set({labels[0], labels[50'000], labels[100'000], labels[100'001]}).size(), 4U);
    EXPECT_EQ(std::count(labels.begin(), labels.end(), labels[0]), 50'000);
  }
}

TEST(KMeans, FewerDistinctPointsThanClustersEndsWithZeroInertia) {
  const KMeans found =
      kmeans(on_first_axis({1, 2}, 2).replicate(5000, 1), Vector::Ones(10'000), 3, 2, 0);
  EXPECT_EQ(found.inertia, 0);
  EXPECT_NE(found.labels[0], found.labels[1]);
}

}  // namespace
}  // namespace fiedler::testing
