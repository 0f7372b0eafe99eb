// Kernel graphs and their Laplacians, against dense matrices.
#include "fiedler/kernel_graph.hpp"

#include <numeric>

#include "fiedler/generate.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

// A cloud with repeated points, a faint node and an isolated one.
Matrix awkward_cloud() {
  const Matrix cloud = 0.7 * normal_matrix(1500, 2, 1);
  return stack(stack(cloud, cloud.topRows(40)),
               on_first_axis({cloud.col(0).maxCoeff() + 8, -100}, 2));
}

TEST(KernelGraph, EachLaplacianAndItsTransposeMatchTheDenseOne) {
  const Matrix points = awkward_cloud();
  const Matrix weights = dense_weights(points, 1);
  const KernelGraph graph(points, {.sigma = 1.0, .tol = 1e-10});
  const Matrix x = normal_matrix(graph.n(), 11, 2);
  EXPECT_EQ(graph.components(), 2);
  EXPECT_LT(relative_error(graph.apply(x), weights * x), 1e-10);
  for (const Laplacian kind :
       {Laplacian::combinatorial, Laplacian::normalized, Laplacian::random_walk}) {
    const Matrix expected = dense_laplacian(weights, kind);
    EXPECT_LT(relative_error(graph.laplacian(kind).apply(x), expected * x), 1e-9) << name(kind);
    EXPECT_LT(relative_error(graph.laplacian(kind).transposed().apply(x), expected.transpose() * x),
              1e-9);
  }
}

TEST(KernelGraph, TheWeightsAreSymmetricToRoundingAtAnyTolerance) {
  const Matrix points = make_cloud("heavy_tailed", 3000, 3);
  const Matrix x = normal_matrix(3000, 2, 1);
  for (const SumMethod method : {SumMethod::boxes, SumMethod::nfft, SumMethod::neighbors}) {
    const Matrix y = KernelGraph(points, {.sigma = 1.0, .tol = 1e-3, .method = method}).apply(x);
    EXPECT_NEAR(x.col(0).dot(y.col(1)), x.col(1).dot(y.col(0)), 1e-13 * x.norm() * y.norm());
  }
}

TEST(KernelGraph, EveryDegreeInTheTailOfALargeCloudIsRight) {
  const Matrix points =
      stack(generate(Shape::spiral, 40'000).points, on_first_axis({9, 11, 13, 16, 25}, 3));
  for (const double sigma : {3.5, 1.0, 0.4}) {
    const Vector degrees = KernelGraph(points, {.sigma = sigma, .tol = 1e-6}).degrees();
    std::vector<Index> rows(degrees.size());
    std::iota(rows.begin(), rows.end(), 0);
    std::ranges::sort(rows, {}, [&](Index row) { return degrees[row]; });
    rows.resize(400);
    for (const Index row : rows) {
      Matrix exact = dense_kernel(points.row(row), points, sigma);
      exact(0, row) = 0;
      ASSERT_NEAR(degrees[row], exact.sum(), 1e-5 * exact.sum()) << sigma << " " << row;
    }
  }
}

TEST(KernelGraph, TheErrorEstimateBoundsTheTrueError) {
  const Matrix points = generate(Shape::spiral, 400).points;
  const KernelGraph graph(points, {.sigma = 3.5, .tol = 1e-4, .method = SumMethod::nfft});
  const Matrix identity = Matrix::Identity(400, 400);
  const Matrix weights = dense_weights(points, 3.5);
  const auto largest_row_sum = [](const Matrix& matrix) {
    return matrix.cwiseAbs().rowwise().sum().maxCoeff();
  };
  const double epsilon =
      largest_row_sum(graph.apply(identity) - weights) / largest_row_sum(weights);

  const ErrorEstimate whole = graph.error_estimate(400);
  EXPECT_NEAR(whole.epsilon, epsilon, 1e-3 * epsilon);
  EXPECT_NEAR(whole.eta, weights.rowwise().sum().minCoeff() / largest_row_sum(weights), 1e-4);
  EXPECT_GT(whole.bound, largest_row_sum(graph.laplacian().apply(identity) -
                                         dense_laplacian(weights, Laplacian::normalized)));
  EXPECT_GT(graph.error_estimate().epsilon, epsilon / 3);
}

TEST(KernelGraph, TheDefaultSigmaFollowsTheScaleAndIgnoresOrderPlaceAndOutliers) {
  const Matrix points = normal_matrix(500, 3, 1);
  const double sigma = KernelGraph(points).sigma();
  EXPECT_NEAR(sigma, 0.7 * std::sqrt(2.43),
              0.05);  // the mean of chi-squared(3) below its top tenth
  EXPECT_NEAR(KernelGraph(1e200 * points).sigma() / 1e200, sigma, 1e-12);
  EXPECT_NEAR(KernelGraph(moved(points.colwise().reverse(), 1e3)).sigma(), sigma, 1e-12);
  EXPECT_NEAR(KernelGraph(stack(points, on_first_axis({1e30}, 3))).sigma(), sigma, 0.05);
  EXPECT_EQ(KernelGraph(Matrix::Constant(10, 2, 0.1)).sigma(), 1);
}

}  // namespace
}  // namespace fiedler::testing
