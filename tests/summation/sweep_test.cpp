// The promise of `tol`, for every method, kind of cloud and dimension, against dense sums.
#include <fmt/core.h>

#include "fiedler/kernel_graph.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

using Case = std::tuple<std::string, std::string, int>;

class Sweep : public ::testing::TestWithParam<Case> {};

TEST_P(Sweep, SumsAndDegreesKeepEveryTolerance) {
  const auto& [method_name, kind, dimensions] = GetParam();
  const SumMethod method = parse_sum_method(method_name);
  const Index n = 2000;
  const Matrix points = make_cloud(kind, n, dimensions);
  Matrix x = normal_matrix(n, 4, 11);
  x.col(1) = x.col(1).cwiseAbs();
  x.col(2).setOnes();
  x.col(3).array() -= x.col(3).mean();

  for (const double sigma : {3.0, 0.6}) {
    const Matrix weights = dense_weights(points, sigma);
    const Matrix sums = weights * x;
    const Eigen::ArrayXd degrees = sums.col(2);
    for (const double tol : {1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12}) {
      const KernelSum sum(points, {.sigma = sigma, .tol = tol, .method = method});
      const KernelGraph graph(points, {.sigma = sigma, .tol = tol, .method = method});
      SCOPED_TRACE(fmt::format("sigma {}, tol {}: {}; {}", sigma, tol, sum.plan().description,
                               graph.plan().description));
      EXPECT_TRUE(sum.plan().converged && graph.plan().converged);
      EXPECT_LE(relative_error(sum.apply(x), sums + x), tol);
      EXPECT_LE(relative_error(graph.apply(x), sums), tol);
      EXPECT_LE(((graph.degrees().array() - degrees).abs() / degrees.max(1e-320)).maxCoeff(),
                10 * tol);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(
    Clouds, Sweep,
    ::testing::Combine(::testing::Values("auto", "direct", "boxes", "nfft", "neighbors"),
                       ::testing::Values("even", "clumped", "heavy_tailed", "thin"),
                       ::testing::Values(1, 2, 3)),
    [](const ::testing::TestParamInfo<Case>& test) {
      return fmt::format("{}_{}_{}d", std::get<0>(test.param), std::get<1>(test.param),
                         std::get<2>(test.param));
    });

}  // namespace
}  // namespace fiedler::testing
