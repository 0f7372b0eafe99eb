// Clustering, embedding and the generated clouds.
#include <numbers>

#include "fiedler/fiedler.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

TEST(Cluster, RecoversTheSpiralsClasses) {
  const Sample spiral = generate(Shape::spiral, 20'000);
  const Clustering found = cluster(KernelGraph(spiral.points, {.sigma = 2.0}), 5);
  Matrix counts = Matrix::Zero(5, 5);
  for (Index i = 0; i < 20'000; ++i) counts(spiral.labels[i], found.labels[i]) += 1;
  // Neighbouring centres are 3.43 apart, so no rule can do better than 93%.
  EXPECT_GT(counts.rowwise().maxCoeff().sum(), 0.92 * 20'000);
  EXPECT_TRUE(found.sizes.cast<double>() == counts.colwise().sum().transpose());
}

TEST(Cluster, SeparatesRingsWithEveryLaplacian) {
  Matrix points = 0.05 * normal_matrix(2000, 2, 1);
  Labels expected(2000);
  for (Index i = 0; i < 2000; ++i) {
    expected[i] = i % 2;
    const auto angle = static_cast<double>(i);
    points.row(i) +=
        static_cast<double>(1 + expected[i]) * Eigen::RowVector2d(std::cos(angle), std::sin(angle));
  }
  const KernelGraph graph(points, {.sigma = 0.3});
  for (const Laplacian kind :
       {Laplacian::combinatorial, Laplacian::normalized, Laplacian::random_walk}) {
    EXPECT_TRUE(cluster(graph, 2, {.laplacian = kind}).labels == expected) << name(kind);
  }
}

TEST(Cluster, AFaintNodeJoinsTheNearestCluster) {
  const Matrix clump = 0.4 * normal_matrix(1000, 2, 1);
  const KernelGraph graph(stack(stack(clump, moved(clump, 3)), on_first_axis({-12, 25}, 2)),
                          {.sigma = 1.0});
  for (const std::uint64_t seed : {0, 1, 2, 3}) {
    const Labels labels = cluster(graph, 2, {.seed = seed}).labels;
    EXPECT_EQ(labels[2000], 0);
    EXPECT_EQ(labels[2001], 1);
  }
}

TEST(Cluster, TooFewDistinctPointsOrTooManyComponentsAreReported) {
  const Clustering few = cluster(KernelGraph(on_first_axis({0, 1, 0, 1, 1}, 1)), 3);
  EXPECT_THAT(few.sizes, ElementsAre(2, 3));
  EXPECT_THAT(few.warnings, ElementsAre(HasSubstr("only 2")));
  const KernelGraph apart(on_first_axis({0, 100, 200}, 1), {.sigma = 1.0});
  EXPECT_THAT(cluster(apart, 2).warnings, ElementsAre(HasSubstr("3 components")));
  EXPECT_THAT([&] { cluster(apart, 4); }, is_refused("between 1 and 3"));
}

TEST(Embed, SolvesTheGeneralizedProblem) {
  const Matrix points = generate(Shape::swiss_roll, 1200).points;
  const Embedding found = embed(KernelGraph(points, {.sigma = 2.5, .tol = 1e-11}), 3);
  const Matrix laplacian = dense_laplacian(dense_weights(points, 2.5), Laplacian::combinatorial);
  const Matrix weighted = laplacian.diagonal().asDiagonal() * found.coordinates;
  EXPECT_LT(largest_difference(laplacian * found.coordinates, weighted * found.values.asDiagonal()),
            1e-8);
  EXPECT_LT(largest_difference(found.coordinates.transpose() * weighted, Matrix::Identity(3, 3)),
            1e-9);
  EXPECT_LT(weighted.colwise().sum().norm(), 1e-7);
}

TEST(Embed, UnrollsACurveInOrder) {
  const Eigen::ArrayXd turns =
      Eigen::ArrayXd::LinSpaced(600, 1.5 * std::numbers::pi, 4.5 * std::numbers::pi);
  Matrix points(600, 2);
  points << turns * turns.cos(), turns * turns.sin();
  const Vector places = embed(KernelGraph(points, {.sigma = 1.0}), 1).coordinates;
  const Eigen::ArrayXd steps = places.tail(599) - places.head(599);
  EXPECT_TRUE((steps > 0).all() || (steps < 0).all());
}

TEST(Generate, ShapesFollowTheirDefinitions) {
  const Sample spiral = generate(Shape::spiral, 50'000);
  const Matrix second = spiral.points.middleRows(10'000, 10'000);
  const Eigen::RowVector3d centre(2 * std::cos(0.4 * std::numbers::pi),
                                  2 * std::sin(0.4 * std::numbers::pi), 2.5);
  EXPECT_LT((second.colwise().mean() - centre).norm(), 0.05);
  EXPECT_NEAR((second.rowwise() - centre).squaredNorm() / 30'000, 1, 0.03);

  const Sample crescent = generate(Shape::crescent, 4000);
  EXPECT_EQ(crescent.labels.sum(), 3000);
  EXPECT_LE(crescent.points.topRows(1000).rowwise().norm().maxCoeff(), 5);
  EXPECT_NEAR(crescent.points.bottomRows(3000).rowwise().norm().mean(), 7, 0.05);
  EXPECT_LE(crescent.points.col(1).tail(3000).maxCoeff(), 0);
}

}  // namespace
}  // namespace fiedler::testing
