// k-means, against plain distances and clouds whose best clustering is evident.
#include "learn/kmeans.hpp"

#include <set>

#include "core/random.hpp"
#include "learn/nearest_centre.hpp"
#include "learn/screen.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

Matrix plain_squares(const Matrix& points, const Matrix& centres) {
  return Matrix::NullaryExpr(points.rows(), centres.cols(), [&](Index i, Index j) {
    return (points.row(i).transpose() - centres.col(j)).squaredNorm();
  });
}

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
  const Matrix exact = plain_squares(points, centres);
  for_each_instruction_set([&] {
    Matrix squares(107, 11);
    measure_to_centres(points, centres, squares);
    EXPECT_LE(relative_error(squares, exact), 1e-15);
  });
}

// Single precision cannot tell the points of most of these apart.
std::vector<Matrix> clouds_to_screen() {
  const Matrix plain = normal_matrix(203, 37, 1);
  Matrix outlier = plain;
  outlier(7, 3) = 1e30;
  return {plain,
          1e-100 * plain,
          plain.array() + 1e8,
          stack(1e-5 * plain, moved(1e-4 * plain, 1)),
          outlier,
          plain.topRows(5).array().round().replicate(20, 1),
          Matrix::Ones(50, 37)};
}

TEST(KMeans, ScreenedSeedsCostWhatPlainLoopsGive) {
  for_each_instruction_set([&] {
    for (const Matrix& points : clouds_to_screen()) {
      const Index n = points.rows();
      const Vector weights = normal_matrix(n, 1, 2).cwiseAbs().array() + 0.1;
      const Matrix seeds = points.topRows(12).transpose();
      const Matrix costs = weights.asDiagonal() * plain_squares(points, seeds);
      const Vector before = costs.rightCols(2).rowwise().minCoeff();
      for (const Index trials : {1, 8, 10}) {
        Matrix after(n, trials);
        CentreScreen(points).lower_costs({0, n}, seeds.leftCols(trials), weights, before, after);
        const Matrix exact = costs.leftCols(trials).cwiseMin(before.replicate(1, trials));
        EXPECT_TRUE(((after - exact).array().abs() <= 1e-14 * exact.array()).all());
      }
    }
  });
}

TEST(KMeans, ScreenedNearestCentresAreThoseOfPlainLoopsWhileCentresMove) {
  for_each_instruction_set([&] {
    for (const Matrix& points : clouds_to_screen()) {
      const Index n = points.rows();
      const CentreScreen screen(points);
      NearestCentres search(screen, n);
      Matrix centres = points.topRows(35).transpose();
      Random random(3);
      for (const int moves : {0, 100, 20, 3, 0, 1, 1, 9, 100, 2, 2, 2}) {
        for (int move = 0; move < moves; ++move) {
          auto centre = centres.col(random.below(35));
          centre +=
              (move % 2 == 0 ? 0.125 : 1) * (points.row(random.below(n)).transpose() - centre);
        }
        Vector squares(n);
        Vector numbers(n);
        search.move_to(centres);
        search.find({0, n}, squares.data(), numbers.data());
        const Matrix exact = plain_squares(points, centres);
        for (Index i = 0; i < n; ++i) {
          const double least = exact.row(i).minCoeff();
          ASSERT_NEAR(squares[i], least, 1e-14 * least);
          ASSERT_NEAR(exact(i, static_cast<Index>(numbers[i])), least, 1e-14 * least);
        }
      }
    }
  });
}

// Columns of zeros change no distance, and switch the screen on. The larger cloud is sampled.
TEST(KMeans, TheScreenChangesNoLabel) {
  ASSERT_FALSE(CentreScreen::suits(4, 40));
  ASSERT_TRUE(CentreScreen::suits(40, 40));
  for (const Index n : {1500, 12'500}) {
    Matrix points = Matrix::Zero(n, 40);
    points.leftCols(4) = normal_matrix(n, 4, 1);
    const Vector weights = normal_matrix(n, 1, 2).cwiseAbs().array() + 0.1;
    const KMeans plain = kmeans(points.leftCols(4), weights, 40, 2, 0);
    const KMeans screened = kmeans(points, weights, 40, 2, 0);
    EXPECT_EQ(screened.labels, plain.labels);
    EXPECT_NEAR(screened.inertia, plain.inertia, 1e-12 * plain.inertia);
    EXPECT_EQ(kmeans(points, weights, 40, 2, 0).centres, screened.centres);
  }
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
