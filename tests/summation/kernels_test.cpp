// Every kernel, a user's own, and windows, against dense sums from the kernels' formulas.
#include <fmt/core.h>

#include <numbers>

#include "fiedler/eigs.hpp"
#include "fiedler/generate.hpp"
#include "fiedler/kernel_graph.hpp"
#include "summation/kernel_matrix.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

using ::testing::ElementsAre;

constexpr std::array other_kernels{Kernel::laplacian, Kernel::multiquadric,
                                   Kernel::inverse_multiquadric, Kernel::matern32,
                                   Kernel::matern52};

double formula(Kernel kernel, double r, double sigma) {
  const double three = std::sqrt(3.0) * r / sigma;
  const double five = std::sqrt(5.0) * r / sigma;
  switch (kernel) {
    case Kernel::gaussian:
      return std::exp(-r * r / (sigma * sigma));
    case Kernel::laplacian:
      return r / sigma > 708 ? 0 : std::exp(-r / sigma);
    case Kernel::multiquadric:
      return std::hypot(r, sigma);
    case Kernel::inverse_multiquadric:
      return 1 / std::hypot(r, sigma);
    case Kernel::matern32:
      return three > 708 ? 0 : (1 + three) * std::exp(-three);
    case Kernel::matern52:
      return five > 708 ? 0 : (1 + five + five * five / 3) * std::exp(-five);
  }
  return NAN;
}

Matrix dense(const Matrix& targets, const Matrix& sources,
             const std::function<double(double)>& kernel) {
  Matrix matrix(targets.rows(), sources.rows());
  for (Index j = 0; j < sources.rows(); ++j) {
    matrix.col(j) = (targets.rowwise() - sources.row(j)).rowwise().norm().unaryExpr(kernel);
  }
  return matrix;
}

Matrix dense(const Matrix& targets, const Matrix& sources, Kernel kernel, double sigma) {
  return dense(targets, sources, [&](double r) { return formula(kernel, r, sigma); });
}

Matrix probes(Index n) {
  Matrix x = normal_matrix(n, 3, 11);
  x.col(1) = x.col(1).cwiseAbs();
  x.col(2).array() -= x.col(2).mean();
  return x;
}

void expect_sums_and_degrees(const Matrix& points, Matrix matrix, const KernelSumOptions& options) {
  const Matrix x = probes(points.rows());
  const KernelSum sum(points, options);
  const KernelGraph graph(points, {options.kernel,
                                   options.sigma,
                                   options.tol,
                                   options.windows,
                                   options.method,
                                   {},
                                   options.radial});
  SCOPED_TRACE(fmt::format("{}, sigma {}, tol {}: {}; {}", name(options.kernel), options.sigma,
                           options.tol, sum.plan().description, graph.plan().description));
  EXPECT_TRUE(sum.plan().converged && graph.plan().converged);
  EXPECT_LE(relative_error(sum.apply(x), matrix * x), options.tol);
  matrix.diagonal().setZero();
  EXPECT_LE(relative_error(graph.apply(x), matrix * x), options.tol);
  const Eigen::ArrayXd degrees = matrix.colwise().sum();
  EXPECT_LE(((graph.degrees().array() - degrees).abs() / degrees.max(1e-320)).maxCoeff(),
            10 * options.tol);
}

class EveryKernel : public ::testing::TestWithParam<std::tuple<Kernel, int>> {};

TEST_P(EveryKernel, TheNfftKeepsEveryTolerance) {
  const auto [kernel, dimensions] = GetParam();
  const std::array<std::tuple<const char*, double, double>, 4> cases{{{"heavy_tailed", 1.0, 1e-3},
                                                                      {"clumped", 3.0, 1e-6},
                                                                      {"thin", 0.5, 1e-9},
                                                                      {"even", 1.0, 1e-12}}};
  for (const auto& [kind, sigma, tol] : cases) {
    const Matrix points = make_cloud(kind, 1200, dimensions);
    expect_sums_and_degrees(
        points, dense(points, points, kernel, sigma),
        {.kernel = kernel, .sigma = sigma, .tol = tol, .method = SumMethod::nfft});
  }
}

INSTANTIATE_TEST_SUITE_P(Kernels, EveryKernel,
                         ::testing::Combine(::testing::ValuesIn(other_kernels),
                                            ::testing::Values(1, 2, 3)),
                         [](const ::testing::TestParamInfo<EveryKernel::ParamType>& test) {
                           std::string text(name(std::get<0>(test.param)));
                           std::ranges::replace(text, '-', '_');
                           return fmt::format("{}_{}d", text, std::get<1>(test.param));
                         });

TEST(Kernels, PairsMatchTheFormulasOnEveryInstructionSet) {
  const Matrix points = stack(normal_matrix(301, 5, 1), on_first_axis({40, 1e4}, 5));
  const Matrix line = points.leftCols(1);
  for_each_instruction_set([&] {
    for (const Kernel kernel : other_kernels) {
      expect_sums_and_degrees(points, dense(points, points, kernel, 1.7),
                              {.kernel = kernel, .sigma = 1.7, .tol = 1e-13});
    }
    for (const SumMethod method : {SumMethod::neighbors, SumMethod::nfft}) {
      expect_sums_and_degrees(line, dense(line, line, Kernel::matern32, 0.1),
                              {.kernel = Kernel::matern32, .sigma = 0.1, .method = method});
    }
  });
}

TEST(Kernels, LargeCloudsWithOutliersTakeTheNfft) {
  const Matrix points =
      stack(generate(Shape::crescent, 30'000).points, on_first_axis({30, -1e5}, 2));
  const Matrix x = probes(points.rows());
  const auto rows = Eigen::seq(1, points.rows() - 1, 100);
  for (const Kernel kernel : other_kernels) {
    const KernelSum sum(points, {.kernel = kernel, .sigma = 0.3, .tol = 1e-6});
    EXPECT_EQ(sum.plan().method, SumMethod::nfft) << name(kernel);
    EXPECT_LE(relative_error(sum.apply(x)(rows, Eigen::all),
                             dense(points(rows, Eigen::all), points, kernel, 0.3) * x),
              1e-6)
        << name(kernel);
  }
}

TEST(Kernels, TargetsRepeatsAndOffsetsCostNoAccuracy) {
  const Matrix sources = normal_matrix(400, 2, 1).replicate(3, 1).array() + 1e7;
  const Matrix targets = moved(normal_matrix(500, 2, 2).array() + 1e7, 3);
  const Matrix x = probes(1200);
  for (const Kernel kernel : other_kernels) {
    const KernelSumOptions options{.kernel = kernel, .sigma = 0.8, .method = SumMethod::nfft};
    EXPECT_LE(relative_error(KernelSum(sources, targets, options).apply(x),
                             dense(targets, sources, kernel, 0.8) * x),
              1e-8);
    expect_sums_and_degrees(sources, dense(sources, sources, kernel, 0.8), options);
  }
}

TEST(Kernels, CopiesOfAPointAreJoinedByTheKernelsValueAtZero) {
  const KernelGraph graph(Matrix::Ones(4, 2),
                          {.kernel = Kernel::inverse_multiquadric, .sigma = 0.5});
  EXPECT_LT(largest_difference(eigs(graph, 4, {.laplacian = Laplacian::combinatorial}).values,
                               Vector{{0, 8, 8, 8}}),
            1e-13);
}

TEST(RadialKernel, ASmoothOrSingularOneIsSummedByTheNfft) {
  const Matrix points = make_cloud("even", 1500, 2);
  const RadialKernel cauchy = [](double r) { return 1 / (1 + r * r); };
  expect_sums_and_degrees(points, dense(points / 0.5, points / 0.5, cauchy),
                          {.sigma = 0.5, .method = SumMethod::nfft, .radial = cauchy});

  const RadialKernel ring = [](double r) { return std::exp(-std::pow(r * r - 9, 2) / 4); };
  expect_sums_and_degrees(points, dense(points, points, ring),
                          {.method = SumMethod::nfft, .radial = ring});

  const RadialKernel thin_plate = [](double r) { return r > 0 ? r * r * std::log(r) : 0; };
  const KernelSum sum(points, {.method = SumMethod::nfft, .radial = thin_plate});
  EXPECT_LE(
      relative_error(sum.apply(probes(1500)), dense(points, points, thin_plate) * probes(1500)),
      1e-8);
  EXPECT_THAT([&] { KernelGraph(points, {.sigma = 1.0, .radial = thin_plate}); },
              is_refused("negative"));
}

TEST(RadialKernel, OneWithAJumpIsSummedDirectlyOrReportsItsMiss) {
  const Matrix points = make_cloud("even", 1500, 1);
  const RadialKernel step = [](double r) { return r < 2 ? 1.0 : 0.0; };
  expect_sums_and_degrees(points, dense(points, points, step), {.radial = step});
  const NfftParameters fine{.bandwidth = 512};
  EXPECT_FALSE(KernelSum(points, {.nfft = fine, .radial = step}).plan().converged);
  EXPECT_THAT([&] { KernelSum(points, {.radial = [](double r) { return 1 / r; }}); },
              is_refused("must be finite"));
}

TEST(Windows, TheKernelIsTheMeanOverThem) {
  Matrix points = normal_matrix(1500, 7, 1);
  points.col(6) = points.col(6).array().round();
  const Windows windows{{4, 0, 2}, {1, 3}, {6}};
  for (const Kernel kernel : {Kernel::gaussian, Kernel::matern52}) {
    Matrix mean = Matrix::Zero(1500, 1500);
    for (const auto& window : windows) {
      mean += dense(points(Eigen::all, window), points(Eigen::all, window), kernel, 1.5) / 3;
    }
    const KernelSumOptions options{.kernel = kernel, .sigma = 1.5, .windows = windows};
    expect_sums_and_degrees(points, mean, options);
    const Matrix x = probes(1500);
    EXPECT_LE(relative_error(KernelSum(points, points.topRows(700), options).apply(x),
                             mean.topRows(700) * x),
              1e-8);
    const KernelMatrix matrix(points, options);
    EXPECT_LE(relative_error(matrix.apply(x), mean * x), 1e-8);
    EXPECT_LT(largest_difference(matrix.columns({9}), mean.col(9)), 1e-15);
    EXPECT_LT(largest_difference(kernel_block(points.topRows(9), points, options), mean.topRows(9)),
              1e-15);
  }
}

TEST(Windows, NodesThatAnyWindowLinksShareAComponent) {
  const Matrix points{{0, 0}, {0, 100}, {100, 100}, {200, 200}};
  EXPECT_EQ(KernelGraph(points, {.sigma = 1.0, .windows = {{0}, {1}}}).components(), 2);
}

TEST(Windows, MutualInformationRanksTheColumns) {
  Matrix points = normal_matrix(50'000, 5, 1);
  const Vector target = normal_matrix(50'000, 1, 2);
  points.col(3) = 0.8 * target + 0.6 * points.col(3);
  points.col(1) = 0.4 * target + std::sqrt(0.84) * points.col(1);
  points.col(4) = (target.array() > 0).cast<double>();
  points.col(0) = target.array().square() + 4 * points.col(0).array();
  // Two normal variables with correlation c share -log(1 - c^2) / 2.
  const Vector information = mutual_information(points, target);
  EXPECT_NEAR(information[3], -std::log(0.36) / 2, 0.02);
  EXPECT_NEAR(information[1], -std::log(0.84) / 2, 0.01);
  EXPECT_NEAR(information[4], std::numbers::ln2, 0.03);
  EXPECT_LT(information[2], 0.002);
  EXPECT_THAT(form_windows(points, target), ElementsAre(ElementsAre(4, 3, 1), ElementsAre(0, 2)));
  EXPECT_THAT(form_windows(points, target, {.size = 2, .count = 1}),
              ElementsAre(ElementsAre(4, 3)));
}

TEST(Kernels, BadCombinationsAreRefused) {
  const Matrix points = normal_matrix(10, 5, 1);
  const auto sum_with = [&](const KernelSumOptions& options) {
    return [&points, options] { KernelSum(points, options); };
  };
  EXPECT_THAT(sum_with({.windows = {{0, 1, 2, 3}}}), is_refused("1 to 3"));
  EXPECT_THAT(sum_with({.windows = {{0}, {5}}}), is_refused("between 0 and 4"));
  EXPECT_THAT(sum_with({.windows = {{1, 1}}}), is_refused("twice"));
  EXPECT_THAT(sum_with({.kernel = Kernel::laplacian, .windows = {{0}}, .method = SumMethod::boxes}),
              is_refused("Gaussian"));
  EXPECT_THAT(sum_with({.kernel = Kernel::multiquadric, .method = SumMethod::neighbors}),
              is_refused("decays"));
  EXPECT_THAT([&] { form_windows(points, Vector::Ones(9)); }, is_refused("must have 10"));
}

}  // namespace
}  // namespace fiedler::testing
