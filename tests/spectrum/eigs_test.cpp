// Eigenpairs of kernel graphs, against LAPACK on the dense Laplacian.
#include "fiedler/eigs.hpp"

#include <numbers>

#include "core/dense.hpp"
#include "fiedler/generate.hpp"
#include "fiedler/kernel_graph.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

// The graph is far more accurate than the eigenpairs, so that the dense matrix can judge them.
void expect_dense_spectrum(const Matrix& points, double sigma, Index k,
                           EigsMethod method = EigsMethod::automatic) {
  const KernelGraph graph(points, {.sigma = sigma, .tol = 1e-13});
  const Matrix weights = dense_weights(points, sigma);
  for (const Laplacian kind : all_laplacians) {
    SCOPED_TRACE(name(kind));
    const bool symmetric = kind != Laplacian::random_walk;
    const Matrix laplacian = dense_laplacian(weights, kind);
    const Vector expected =
        symmetric_spectrum(symmetric ? laplacian : dense_laplacian(weights, Laplacian::normalized))
            .values;
    const Eigenpairs pairs = eigs(graph, k, {.laplacian = kind, .method = method});
    const double slack = 2e-12 * expected.maxCoeff();
    const double limit = 1e-8 * expected[k - 1] + slack;
    EXPECT_TRUE(pairs.converged) << pairs.residuals.transpose();
    EXPECT_LE(largest_difference(pairs.values, expected.head(k)), limit);
    const Vector residuals =
        (laplacian * pairs.vectors - pairs.vectors * pairs.values.asDiagonal()).colwise().norm();
    EXPECT_LE(residuals.maxCoeff(), limit);
    EXPECT_LE(largest_difference(pairs.residuals, residuals), slack);
    EXPECT_LT(largest_difference(pairs.vectors.colwise().norm(), Matrix::Ones(1, k)), 1e-12);
    if (symmetric) {
      EXPECT_LT(distance_from_orthonormal(pairs.vectors), 1e-11);
    }
  }
}

TEST(Eigs, WideAndNarrowKernelsMatchTheDenseSolver) {
  expect_dense_spectrum(generate(Shape::spiral, 1000).points, 3.5, 10);
  expect_dense_spectrum(generate(Shape::spiral, 700).points, 1.0, 40);
  expect_dense_spectrum(generate(Shape::crescent, 1000).points, 0.5, 6);
  expect_dense_spectrum(normal_matrix(500, 8, 1), 3.0, 12);
}

TEST(Eigs, KMayBeOneOrN) {
  for (const EigsMethod method : {EigsMethod::dense, EigsMethod::lanczos}) {
    expect_dense_spectrum(normal_matrix(30, 2, 1), 1.0, 30, method);
    expect_dense_spectrum(normal_matrix(30, 2, 1), 1.0, 1, method);
    expect_dense_spectrum(normal_matrix(2, 2, 1), 1.0, 2, method);
    expect_dense_spectrum(normal_matrix(1, 2, 1), 1.0, 1, method);
  }
}

TEST(Eigs, SymmetricCloudsKeepEveryCopy) {
  Matrix circle(400, 2);
  const Vector angles = Vector::LinSpaced(400, 0, 399) * (2 * std::numbers::pi / 400);
  circle << angles.array().cos(), angles.array().sin();
  expect_dense_spectrum(circle, 0.3, 9);

  Matrix cube(729, 3);  // values repeat up to six times
  for (Index i = 0; i < 729; ++i)
    cube.row(i) = Eigen::RowVector3<Index>(i % 9, i / 9 % 9, i / 81).cast<double>();
  expect_dense_spectrum(cube, 2.0, 27);
}

TEST(Eigs, EqualClumpsRepeatTheirSpectrumAtAnyDistance) {
  const Matrix clump = 0.5 * normal_matrix(120, 2, 1);
  for (const double gap : {6.0, 10.0, 64.0}) {
    Matrix points = clump;
    for (int copy = 1; copy < 6; ++copy) points = stack(points, moved(clump, gap * copy));
    expect_dense_spectrum(points, 1.0, 4);
    expect_dense_spectrum(points, 1.0, 14);
  }
}

TEST(Eigs, AFaintNodeAndAnIsolatedOneAreExact) {
  const Matrix cloud = 0.6 * normal_matrix(1000, 3, 1);
  const Matrix points = stack(cloud, on_first_axis({cloud.col(0).maxCoeff() + 8, -100}, 3));
  expect_dense_spectrum(points, 1.0, 6);
  const Eigenpairs pairs = eigs(KernelGraph(points, {.sigma = 1.0}), 3);
  EXPECT_EQ(pairs.values[1], 0);
  EXPECT_TRUE(pairs.vectors.col(1) == Vector::Unit(1002, 1001));
  EXPECT_GT(pairs.values[2], 0.1);
}

TEST(Eigs, AGraphWithoutEdgesHasZerosAndOrthonormalVectors) {
  const Eigenpairs pairs = eigs(KernelGraph(Vector::LinSpaced(1000, 0, 1e6), {.sigma = 1.0}), 5);
  EXPECT_TRUE(pairs.converged);
  EXPECT_TRUE(pairs.values == Vector::Zero(5));
  EXPECT_EQ(distance_from_orthonormal(pairs.vectors), 0);
}

TEST(Eigs, IdenticalPointsFormACompleteGraph) {
  const Eigenpairs pairs = eigs(KernelGraph(Matrix::Ones(10, 3)), 10);
  EXPECT_EQ(pairs.values[0], 0);
  EXPECT_LT(largest_difference(pairs.values.tail(9), Vector::Constant(9, 10.0 / 9)), 1e-14);
  expect_dense_spectrum(Matrix::Ones(10, 3), 1.0, 10);
}

TEST(Eigs, RepeatedPointsKeepTheirWholeSpectrum) {
  const Matrix distinct = normal_matrix(200, 2, 1);
  const Matrix points = stack(distinct, distinct.topRows(60).replicate(3, 1));
  for (const Index k : {8, 190, 380}) expect_dense_spectrum(points, 1.0, k);
}

TEST(Eigs, MovingTheCloudFarAwayChangesNothingButItsRounding) {
  const Matrix far = normal_matrix(3000, 3, 1).array() + 1e8;
  const Matrix near = far.array() - 1e8;
  EXPECT_LT(largest_difference(eigs(KernelGraph(far, {.sigma = 1.0}), 6).values,
                               eigs(KernelGraph(near, {.sigma = 1.0}), 6).values),
            1e-8);
}

TEST(Eigs, TiedExtremesGetTheSameSignsForEverySeedAndThreadCount) {
  const KernelGraph path(Vector::LinSpaced(20'001, 0, 100), {.sigma = 8.0});
  const Matrix first = eigs(path, 5).vectors;
  EXPECT_GT(first(0, 0), 0);
  for (const int count : {1, 3}) {
    const ScopedThreads scope(count);
    for (const std::uint64_t seed : {1, 2}) {
      EXPECT_LT(largest_difference(eigs(path, 5, {.seed = seed}).vectors, first), 1e-6);
    }
  }
  EXPECT_TRUE(eigs(path, 5).vectors == first);
}

TEST(Eigs, TheTightestToleranceEndsAtRoundingLevel) {
  const KernelGraph graph(generate(Shape::spiral, 5000).points, {.sigma = 2.0});
  const Eigenpairs pairs = eigs(graph, 8, {.tol = 1e-14});
  EXPECT_TRUE(pairs.converged);
  EXPECT_LT(pairs.residuals.maxCoeff(), 1e-13);
}

TEST(Eigs, AMissedToleranceIsReported) {
  const KernelGraph graph(generate(Shape::crescent, 2000).points, {.sigma = 0.5});
  const Eigenpairs pairs = eigs(graph, 4, {.max_products = 8});
  EXPECT_FALSE(pairs.converged);
  EXPECT_THAT(pairs.warnings, ::testing::ElementsAre(::testing::HasSubstr("did not converge")));
}

TEST(Eigs, BadInputIsRefusedWithTheAllowedRange) {
  const KernelGraph graph(normal_matrix(10, 2, 1));
  EXPECT_THAT([&] { eigs(graph, 0); }, is_refused("between 1 and 10"));
  EXPECT_THAT([&] { eigs(graph, 11); }, is_refused("between 1 and 10"));
  EXPECT_THAT([&] { eigs(graph, 2, {.tol = 1e-17}); }, is_refused("1e-14"));
}

}  // namespace
}  // namespace fiedler::testing
