// Solves with a Laplacian, judged by the dense matrix.
#include "fiedler/solve.hpp"

#include "fiedler/eigs.hpp"
#include "fiedler/generate.hpp"
#include "fiedler/kernel_graph.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

// Two clumps that are components, repeated points, a faint node and an isolated one.
Matrix awkward_cloud() {
  const Matrix clump = normal_matrix(150, 2, 1);
  const Matrix repeats = stack(clump.topRows(20), clump.topRows(5));
  return stack(stack(clump, repeats),
               stack(moved(normal_matrix(60, 2, 2), 100), on_first_axis({-10, 500, 900, 900}, 2)));
}

double dense_residual(const Matrix& laplacian, const Matrix& b, const Matrix& x,
                      const SolveOptions& options) {
  return relative_error(options.shift * x + options.scale * laplacian * x, b);
}

TEST(Solve, EveryFormAndSignKeepsTheToleranceAndReportsItsTrueResidual) {
  const Matrix points = awkward_cloud();
  const KernelGraph graph(points, {.sigma = 1.0, .tol = 1e-13});
  const Matrix b = normal_matrix(points.rows(), 3, 3);
  for (const Laplacian kind : all_laplacians) {
    const Matrix laplacian = dense_laplacian(dense_weights(points, 1.0), kind);
    for (const auto& [shift, scale] : std::initializer_list<std::pair<double, double>>{
             {1, 1}, {1, 1e3}, {-2, -5}, {-0.37, 1}, {3, 0}, {500, -1}, {1e-200, 1e-199}}) {
      SCOPED_TRACE(::testing::Message() << name(kind) << ' ' << shift << ' ' << scale);
      const SolveOptions options{.shift = shift, .scale = scale, .laplacian = kind};
      const Solution found = solve(graph, b, options);
      const double residual = dense_residual(laplacian, b, found.x, options);
      EXPECT_TRUE(found.converged);
      EXPECT_LE(residual, 1e-8);
      EXPECT_NEAR(found.residual, residual, 1e-10);
      const SolveMethod symmetric = shift == -0.37 ? SolveMethod::minres : SolveMethod::cg;
      EXPECT_EQ(found.method, kind == Laplacian::random_walk ? SolveMethod::gmres : symmetric);
    }
  }
}

TEST(Solve, CopiesAreJoinedByTheKernelsOwnValueAtZero) {
  const Matrix points = stack(normal_matrix(30, 2, 1), normal_matrix(30, 2, 1).topRows(9));
  const KernelGraph graph(points, {.kernel = Kernel::inverse_multiquadric, .sigma = 0.25});
  Matrix weights(points.rows(), points.rows());
  for (Index j = 0; j < points.rows(); ++j) {
    weights.col(j) =
        ((points.rowwise() - points.row(j)).rowwise().squaredNorm().array() + 0.0625).rsqrt();
    weights(j, j) = 0;
  }
  const Matrix b = normal_matrix(points.rows(), 20, 3);
  for (const Laplacian kind : all_laplacians) {
    const SolveOptions options{.laplacian = kind};
    EXPECT_LE(
        dense_residual(dense_laplacian(weights, kind), b, solve(graph, b, options).x, options),
        1e-8);
  }
}

TEST(Solve, ATinyShiftCostsNoIterations) {
  Matrix points = generate(Shape::spiral, 2000).points;
  for (Index triple = 0; triple < 300; ++triple) {
    points.col(0).segment(3 * triple, 3).array() += 1e3 * static_cast<double>(1 + triple);
  }
  const KernelGraph graph(points, {.sigma = 3.5});
  ASSERT_GT(graph.components(), 300);
  const Matrix b = normal_matrix(2000, 1, 3);
  for (const Laplacian kind : all_laplacians) {
    const Solution plain = solve(graph, b, {.shift = 1e-4, .laplacian = kind});
    const Solution tiny = solve(graph, b, {.shift = 1e-13, .laplacian = kind});
    EXPECT_TRUE(tiny.converged);
    EXPECT_LE(tiny.iterations, plain.iterations + 2);
  }
}

TEST(Solve, WithoutAShiftOnlyAConsistentRightHandSideConverges) {
  const Matrix points = awkward_cloud();
  const KernelGraph graph(points, {.sigma = 1.0, .tol = 1e-13});
  const Matrix x = normal_matrix(points.rows(), 2, 3);
  for (const Laplacian kind : all_laplacians) {
    SCOPED_TRACE(name(kind));
    const Matrix laplacian = dense_laplacian(dense_weights(points, 1.0), kind);
    const SolveOptions options{.shift = 0, .laplacian = kind};
    const Solution found = solve(graph, laplacian * x, options);
    EXPECT_TRUE(found.converged);
    EXPECT_LE(dense_residual(laplacian, laplacian * x, found.x, options), 1e-8);

    const Solution failed = solve(graph, x, options);
    EXPECT_FALSE(failed.converged);
    EXPECT_TRUE(failed.x.allFinite());
    EXPECT_THAT(failed.warnings, ::testing::ElementsAre(::testing::HasSubstr("inconsistent")));
  }
}

TEST(Solve, ZeroAndExtremeColumnsScaleTheSolution) {
  const KernelGraph graph(awkward_cloud(), {.sigma = 1.0});
  const Eigen::RowVector4d scales(1, 0, 1e-300, 1e300);
  const Solution found = solve(graph, Matrix(normal_matrix(graph.n(), 1, 3) * scales));
  EXPECT_TRUE(found.converged);
  EXPECT_TRUE(found.x.col(1).isZero(0));
  for (const Index j : {2, 3}) {
    EXPECT_LT(relative_error(found.x.col(j) / scales[j], found.x.col(0)), 1e-7);
  }
}

TEST(Solve, FailuresNameTheirCause) {
  const KernelGraph graph(normal_matrix(200, 2, 1), {.sigma = 1.0});
  const Matrix b = normal_matrix(200, 1, 3);
  const auto warning = [&](const SolveOptions& options) {
    const Solution found = solve(graph, b, options);
    return found.converged ? "" : found.warnings.at(0);
  };
  using ::testing::HasSubstr;
  EXPECT_THAT(warning({.shift = -0.9, .method = SolveMethod::cg}), HasSubstr("minres"));
  EXPECT_THAT(warning({.max_iterations = 2}), HasSubstr("max_iterations"));
  EXPECT_THAT(warning({.shift = -eigs(graph, 3, {.tol = 1e-13}).values[2]}),
              HasSubstr("eigenvalue"));
}

TEST(Solve, BadArgumentsAreRefused) {
  const KernelGraph graph(normal_matrix(5, 2, 1));
  const Vector b = Vector::Ones(5);
  EXPECT_THAT([&] { solve(graph, Vector::Ones(4)); }, is_refused("b has 4 rows"));
  EXPECT_THAT([&] { solve(graph, Vector(b * NAN)); }, is_refused("b: row 0"));
  EXPECT_THAT([&] { solve(graph, b, {.shift = 0, .scale = 0}); }, is_refused("both 0"));
  EXPECT_THAT([&] { solve(graph, b, {.scale = INFINITY}); }, is_refused("scale is inf"));
  EXPECT_THAT([&] { solve(graph, b, {.tol = 1e-17}); }, is_refused("1e-14"));
  EXPECT_THAT(
      [&] { solve(graph, b, {.laplacian = Laplacian::random_walk, .method = SolveMethod::cg}); },
      is_refused("gmres"));
}

}  // namespace
}  // namespace fiedler::testing
