// Kernel sums on awkward clouds and vectors, and what they refuse.
#include "fiedler/kernel_sum.hpp"

#include <thread>

#include "fiedler/generate.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

using ::testing::HasSubstr;

constexpr std::array all_methods{SumMethod::automatic, SumMethod::direct, SumMethod::boxes,
                                 SumMethod::nfft, SumMethod::neighbors};

// On a few hundred rows, so that large clouds can be checked too.
double sampled_error(const Matrix& points, const KernelSumOptions& options, Index vectors = 1) {
  const Matrix x = normal_matrix(points.rows(), vectors, 9);
  const auto rows = Eigen::seq(0, points.rows() - 1, 1 + points.rows() / 300);
  return relative_error(KernelSum(points, options).apply(x)(rows, Eigen::all),
                        dense_kernel(points(rows, Eigen::all), points, options.sigma) * x);
}

void expect_every_method_keeps(const Matrix& points, double sigma, double tol) {
  for (const SumMethod method : all_methods) {
    EXPECT_LE(sampled_error(points, {.sigma = sigma, .tol = tol, .method = method}, 3), tol)
        << name(method);
  }
}

TEST(KernelSum, EveryInstructionSetKeepsTheTolerance) {
  for_each_instruction_set([] {
    for (const Index dimensions : {1, 2, 3}) {
      expect_every_method_keeps(make_cloud("even", 777, dimensions), 2.0, 1e-6);
      expect_every_method_keeps(make_cloud("thin", 777, dimensions), 1.0, 1e-11);
    }
  });
}

TEST(KernelSum, EveryThreadCountKeepsTheToleranceAndRepeatsItsBits) {
  const Matrix points = generate(Shape::spiral, 12'000).points;
  const Matrix x = normal_matrix(points.rows(), 2, 1);
  for (const int count : {1, 2, 5}) {
    const ScopedThreads scope(count);
    for (const SumMethod method : all_methods) {
      const KernelSumOptions options{.sigma = 0.7, .tol = 1e-6, .method = method};
      EXPECT_LE(sampled_error(points, options), 1e-6) << name(method) << count;
      EXPECT_TRUE(KernelSum(points, options).apply(x) == KernelSum(points, options).apply(x));
    }
  }
}

TEST(KernelSum, ThePlannerPicksByTheWidthOfTheKernel) {
  const Matrix points = generate(Shape::spiral, 30'000).points;
  for (const auto& [sigma, method] :
       {std::pair(3.5, SumMethod::boxes), std::pair(0.5, SumMethod::boxes),
        std::pair(0.02, SumMethod::neighbors)}) {
    EXPECT_EQ(KernelSum(points, {.sigma = sigma, .tol = 1e-6}).plan().method, method) << sigma;
    EXPECT_LE(sampled_error(points, {.sigma = sigma, .tol = 1e-6}), 1e-6);
  }
  EXPECT_EQ(KernelSum(points.topRows(100)).plan().method, SumMethod::direct);
}

TEST(KernelSum, AnyDimensionIsSummedExactly) {
  for (const Index dimensions : {4, 17}) {
    const Matrix points = normal_matrix(601, dimensions, 2);
    EXPECT_LE(sampled_error(points, {.sigma = 3}, 11), 1e-14);
    EXPECT_LE(sampled_error(points, {.sigma = 0.3, .tol = 1e-12, .method = SumMethod::neighbors}),
              1e-12);
  }
}

TEST(KernelSum, OutliersAndFarClumpsCostNoAccuracy) {
  const Matrix clump = normal_matrix(1500, 3, 4);
  const Matrix points =
      stack(stack(clump, moved(clump, 1e6)), on_first_axis({12, -500, 1e15, -1e250}, 3));
  expect_every_method_keeps(points, 2.0, 1e-10);
  EXPECT_THAT(KernelSum(points, {.sigma = 2}).plan().description, HasSubstr("2 separate parts"));
}

TEST(KernelSum, LargeOffsetsAndExtremeScalesCostNoAccuracy) {
  const Matrix points = normal_matrix(900, 2, 4);
  expect_every_method_keeps(points.array() + 1e8, 0.7, 1e-12);
  expect_every_method_keeps(points * 1e-200, 1e-200, 1e-12);
  expect_every_method_keeps(points * 1e200, 1e200, 1e-12);
  expect_every_method_keeps(points, 1e9, 1e-10);
  expect_every_method_keeps(points, 1e-9, 1e-10);
}

TEST(KernelSum, ALongLineKeepsItsLastDigits) {
  Matrix points(200'000, 1);
  Random(1).fill(points);
  EXPECT_LE(sampled_error(points * 1e4, {.tol = 1e-13, .method = SumMethod::boxes}), 1e-13);
}

TEST(KernelSum, FlatAndTinyCloudsWork) {
  Matrix flat = normal_matrix(700, 3, 4);
  flat.col(1).setConstant(3);
  expect_every_method_keeps(flat, 1.0, 1e-9);
  expect_every_method_keeps(flat.topRows(1), 1.0, 1e-9);
  expect_every_method_keeps(flat.topRows(2), 1.0, 1e-9);
  expect_every_method_keeps(Matrix::Ones(50, 2), 1.0, 1e-9);
}

TEST(KernelSum, RepeatedPointsAreMerged) {
  const Matrix points = normal_matrix(500, 3, 4).replicate(20, 1);
  EXPECT_EQ(KernelSum(points).plan().distinct_points, 500);
  expect_every_method_keeps(points, 1.0, 1e-9);
}

TEST(KernelSum, AVectorWhoseSumsCancelKeepsTheTolerance) {
  const Matrix half = make_cloud("even", 1000, 2);
  const Matrix points = stack(half, moved(half, 1e-4) + 1e-4 * normal_matrix(1000, 2, 1));
  const Matrix x = stack(Matrix::Ones(1000, 1), -Matrix::Ones(1000, 1));
  const Vector nearly_null =
      Vector::LinSpaced(2000, 0, 1999).unaryExpr([](double i) { return std::cos(3 * i); });
  const Matrix line = Vector::LinSpaced(2000, 0, 20);
  for (const SumMethod method : {SumMethod::boxes, SumMethod::nfft}) {
    const KernelSumOptions options{.tol = 1e-5, .method = method};
    EXPECT_LE(
        relative_error(KernelSum(points, options).apply(x), dense_kernel(points, points, 1) * x),
        1e-5);
    EXPECT_LE(relative_error(KernelSum(line, options).apply(nearly_null),
                             dense_kernel(line, line, 1) * nearly_null),
              1e-5);
  }
}

TEST(KernelSum, SeparateTargetsKeepTheToleranceHoweverFarTheyAre) {
  const Matrix sources = normal_matrix(1200, 3, 1);
  const Matrix x = normal_matrix(1200, 2, 2);
  for (const double distance : {0.0, 9.0, 20.0}) {
    const Matrix targets = moved(normal_matrix(701, 3, 3), distance);
    const Matrix expected = dense_kernel(targets, sources, 1.5) * x;
    for (const SumMethod method : all_methods) {
      const KernelSum sum(sources, targets, {.sigma = 1.5, .method = method});
      EXPECT_LE(relative_error(sum.apply(x), expected), 1e-8) << name(method) << distance;
    }
  }
}

TEST(KernelSum, StridedInputGivesTheSameBits) {
  const Matrix points = normal_matrix(600, 3, 1);
  const Matrix x = normal_matrix(600, 2, 2);
  const auto by_rows = [](const Matrix& transposed) {
    using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
    return Eigen::Map<const Matrix, 0, Strides>(transposed.data(), transposed.cols(),
                                                transposed.rows(), Strides(1, transposed.rows()));
  };
  const Matrix point_rows = points.transpose();
  const Matrix x_rows = x.transpose();
  EXPECT_TRUE(KernelSum(by_rows(point_rows)).apply(by_rows(x_rows)) == KernelSum(points).apply(x));
}

TEST(KernelSum, ConcurrentProductsDoNotDisturbEachOther) {
  const KernelSum sum(generate(Shape::spiral, 20'000).points, {.sigma = 2});
  const Matrix x = normal_matrix(20'000, 4, 1);
  Matrix y(20'000, 4);
  {
    std::vector<std::jthread> workers;
    workers.reserve(4);
    for (Index v = 0; v < 4; ++v) workers.emplace_back([&, v] { y.col(v) = sum.apply(x.col(v)); });
  }
  EXPECT_TRUE(y == sum.apply(x));
}

TEST(KernelSum, BadInputIsRefusedWithTheAllowedRange) {
  const Matrix points = normal_matrix(10, 2, 1);
  Matrix broken = points;
  broken(7, 1) = NAN;
  EXPECT_THAT([&] { KernelSum{broken}; }, is_refused("row 7, column 1"));
  EXPECT_THAT([&] { KernelSum{Matrix(0, 2)}; }, is_refused("at least 1 point"));
  EXPECT_THAT([&] { KernelSum(points, {.sigma = 0}); }, is_refused("above 0"));
  EXPECT_THAT([&] { KernelSum(points, {.sigma = NAN}); }, is_refused("above 0"));
  EXPECT_THAT([&] { KernelSum(points * 1e300, {.sigma = 1e-20}); }, is_refused("too small"));
  EXPECT_THAT([&] { KernelSum(points, {.tol = 1e-17}); }, is_refused("1e-14"));
  EXPECT_THAT([&] { KernelSum(points, Matrix(Matrix::Ones(3, 3))); }, is_refused("must have 2"));
  EXPECT_THAT([&] { KernelSum(Matrix::Ones(3, 4), {.method = SumMethod::nfft}); },
              is_refused("1 to 3"));
  EXPECT_THAT([&] { return KernelSum(points).apply(Vector::Ones(9)); }, is_refused("must have 10"));
  EXPECT_THAT([&] { return KernelSum(points).apply(broken); }, is_refused("x: row 7"));
  EXPECT_THAT([&] { return KernelSum(points).apply(0 * broken); }, is_refused("x: row 7"));
  EXPECT_THAT([] { parse_sum_method("fast"); }, is_refused("'boxes'"));
}

}  // namespace
}  // namespace fiedler::testing
