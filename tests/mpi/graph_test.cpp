// Sharded graphs and solvers, against dense matrices.
#include "fiedler/eigs.hpp"
#include "fiedler/kernel_graph.hpp"
#include "fiedler/solve.hpp"
#include "fiedler/sparse_graph.hpp"
#include "mpi/shares.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"
#include "support/sparse.hpp"

namespace fiedler::testing {
namespace {

class Graphs : public Sharded {
 protected:
  static KernelGraph shared(const Matrix& points, KernelGraphOptions options) {
    options.ranks = world();
    return KernelGraph(own(points), options);
  }

  // Against direct sums in one process.
  static void expect_products(const Matrix& points, KernelGraphOptions options) {
    const KernelGraph graph = shared(points, options);
    SCOPED_TRACE(graph.plan().description);
    EXPECT_EQ(graph.components(), KernelGraph(points, options).components());
    options.method = SumMethod::direct;
    const KernelGraph alone(points, options);
    const Matrix x = normal_matrix(points.rows(), 3, 1);
    EXPECT_TRUE(graph.plan().converged);
    EXPECT_EQ(graph.n(), points.rows());
    EXPECT_NEAR(graph.sigma(), alone.sigma(), 1e-12 * alone.sigma());
    EXPECT_LE(relative_error(whole(graph.apply(own(x))), alone.apply(x)), options.tol);
    const Vector errors = (whole(graph.degrees()) - alone.degrees()).cwiseAbs();
    EXPECT_TRUE((errors.array() <= 10 * options.tol * alone.degrees().array()).all());
  }

  static void expect_pairs(const Eigenpairs& pairs, const Matrix& matrix, const Vector& values) {
    const Matrix vectors = whole(pairs.vectors);
    EXPECT_TRUE(pairs.converged);
    EXPECT_LE(largest_difference(pairs.values, values), 1e-8);
    EXPECT_LE(largest_difference(matrix * vectors, vectors * values.asDiagonal()), 1e-7);
  }

  static void expect_spectrum(const Graph& graph, const Graph& alone, Index k,
                              EigsOptions options) {
    const Eigenpairs pairs = eigs(graph, k, options);
    options.method = EigsMethod::dense;
    const Matrix identity = Matrix::Identity(alone.n(), alone.n());
    expect_pairs(pairs, alone.laplacian(options.laplacian).apply(identity),
                 eigs(alone, k, options).values);
  }
};

INSTANTIATE_TEST_SUITE_P(Shares, Graphs, all_shares());

TEST_P(Graphs, EachSummationKeepsItsTolerance) {
  const Matrix points = make_cloud("clumped", 3000, 2);
  for (const SumMethod method :
       {SumMethod::direct, SumMethod::boxes, SumMethod::nfft, SumMethod::neighbors}) {
    expect_products(points, {.sigma = 0.4, .method = method});
  }
}

TEST_P(Graphs, BoxesWorkInEachDimensionAndAtEachWidth) {
  for (const Index dimensions : {1, 3}) {
    for (const double sigma : {0.2, 3.0}) {
      expect_products(make_cloud("even", 2500, dimensions),
                      {.sigma = sigma, .tol = 1e-6, .method = SumMethod::boxes});
    }
  }
}

TEST_P(Graphs, SigmaIsPickedAsInOneProcess) {
  expect_products(make_cloud("heavy_tailed", 4000, 3), {});
}

TEST_P(Graphs, OutliersAndRepeatsKeepTheirDegrees) {
  const Matrix cloud = make_cloud("even", 2000, 2);
  const Matrix far = on_first_axis({6, 9, 9.5, 500, 1e6, 1e6}, 2);
  expect_products(stack(stack(cloud, far), cloud.topRows(300)),
                  {.sigma = 0.5, .method = SumMethod::boxes});
}

TEST_P(Graphs, EigenvectorsReturnWhenOneRankAloneHoldsARepeat) {
  const Matrix cloud = make_cloud("even", 300, 2);
  const Matrix points = stack(cloud, cloud.topRows(1));
  expect_spectrum(shared(points, {.sigma = 0.5}), KernelGraph(points, {.sigma = 0.5}), 4, {});
}

TEST_P(Graphs, KernelsWithACuspKeepTheirTolerance) {
  const Matrix points = make_cloud("even", 2000, 2);
  for (const Kernel kernel : {Kernel::laplacian, Kernel::inverse_multiquadric}) {
    expect_products(points,
                    {.kernel = kernel, .sigma = 0.5, .tol = 1e-6, .method = SumMethod::nfft});
  }
}

TEST_P(Graphs, WindowsAndManyDimensionsKeepTheirTolerance) {
  const Matrix points = make_cloud("even", 1500, 5);
  expect_products(points, {.sigma = 1, .windows = {{0, 1}, {2, 3, 4}}});
  expect_products(points, {.sigma = 1});
}

TEST_P(Graphs, ThereMayBeFewerPointsThanRanks) {
  for (const Index n : {1, 2, 5}) {
    const Matrix points = make_cloud("even", n, 2);
    expect_spectrum(shared(points, {.sigma = 2}), KernelGraph(points, {.sigma = 2}), n, {});
  }
}

TEST(WideClouds, KeepTheirFastSumsWithMoreCellsThanARankMayList) {
  const Vector line = Vector::LinSpaced(900'000, 0, 450'000);
  const auto [first, count] = even_share(world(), line.size());
  const KernelGraph graph(line.segment(first, count),
                          {.sigma = 1, .tol = 1e-4, .method = SumMethod::boxes, .ranks = world()});
  EXPECT_THAT(graph.plan().description, ::testing::StartsWith("boxes"));
  // Far from the ends, the sum is the Gaussian's integral over the spacing.
  EXPECT_NEAR(graph.degrees()[count / 2], std::sqrt(M_PI) / line[1] - 1, 1e-3);
}

TEST_P(Graphs, RanksThatDifferAreRefused) {
  const KernelGraph graph = shared(make_cloud("even", 50, 2), {});
  EXPECT_THAT([&] { return graph.apply(Matrix::Ones(graph.size(), 1 + world().rank())); },
              is_refused("as many on all"));
  const ScopedThreads unequal(1 + world().rank());
  EXPECT_THAT([&] { eigs(graph, 2); }, is_refused("equally many threads"));
}

TEST_P(Graphs, ThreadsWorkInsideEachRank) {
  const ScopedThreads two(2);
  expect_products(make_cloud("even", 5000, 3), {.sigma = 1, .method = SumMethod::boxes});
}

TEST_P(Graphs, AKernelGraphHasTheDenseSpectrum) {
  const Matrix points = stack(make_cloud("even", 400, 2), moved(make_cloud("even", 100, 2), 200));
  const KernelGraph graph = shared(points, {.sigma = 0.7, .tol = 1e-10});
  const KernelGraph alone(points, {.sigma = 0.7, .method = SumMethod::direct});
  for (const Laplacian kind : all_laplacians) {
    expect_spectrum(graph, alone, 6, {.laplacian = kind, .tol = 1e-9});
  }
}

TEST_P(Graphs, NeighboursAreThoseOfOneProcess) {
  for (const Index dimensions : {2, 20}) {
    const Matrix points = make_cloud("clumped", 500, dimensions);
    const SparseGraph graph = knn_graph(own(points), {.neighbors = 6, .ranks = world()});
    const SparseGraph alone = knn_graph(points, {.neighbors = 6});
    const Matrix x = normal_matrix(points.rows(), 2, 1);
    EXPECT_EQ(graph.edges(), alone.edges());
    EXPECT_LE(relative_error(whole(graph.apply(own(x))), alone.weights() * x), 1e-14);
    expect_spectrum(graph, alone, 12, {});
  }
}

TEST_P(Graphs, CosineNeighboursAreThoseOfOneProcess) {
  Matrix points = normal_matrix(500, 5, 2);
  KnnOptions options{.sigma = 0.2, .metric = Metric::cosine};
  const SparseGraph alone = knn_graph(points, options);
  options.ranks = world();
  const SparseGraph graph = knn_graph(own(points), options);
  EXPECT_LE(relative_error(whole(graph.apply(own(points))), alone.weights() * points), 1e-14);
  points.row(490).setZero();
  EXPECT_THAT([&] { knn_graph(own(points), options); }, is_refused("row 490"));
}

TEST_P(Graphs, ASparseGraphMayHaveOwnersAndManyComponents) {
  const SparseMatrix some = random_sparse(300, 300, 0.004, 3).cwiseAbs();
  const SparseMatrix weights = some + SparseMatrix(some.transpose());
  const SparseGraph alone(weights);
  std::vector<int> owners(share(300).count);
  for (int i = 0; int& owner : owners) owner = i++ % world().count();
  for (const std::span<const int> given : {std::span<const int>(), std::span<const int>(owners)}) {
    const SparseGraph graph(own(weights), {.ranks = world(), .owners = given});
    EXPECT_EQ(graph.components(), alone.components());
    expect_spectrum(graph, alone, alone.components() + 5, {.method = EigsMethod::chebyshev});
  }
}

TEST_P(Graphs, AGridsMatrixHasItsClosedFormSpectrum) {
  const SparseMatrix matrix = grid_laplacian({24, 24});
  for (const EigsMethod method : {EigsMethod::automatic, EigsMethod::lanczos}) {
    expect_pairs(eigs(own(matrix), 14, {.method = method, .ranks = world()}), Matrix(matrix),
                 grid_spectrum({24, 24}).head(14));
  }
}

TEST_P(Graphs, LobpcgPreconditionsEachRanksOwnBlock) {
  const SparseMatrix matrix = grid_laplacian({40, 31});
  const Eigenpairs pairs = eigs(own(matrix), 6, {.method = EigsMethod::lobpcg, .ranks = world()});
  EXPECT_EQ(pairs.method, EigsMethod::lobpcg);
  EXPECT_THAT(pairs.detail, ::testing::EndsWith("multigrid"));
  expect_pairs(pairs, Matrix(matrix), grid_spectrum({40, 31}).head(6));
}

TEST_P(Graphs, AMassMustBeDiagonal) {
  const SparseMatrix matrix = grid_laplacian({15, 11});
  const Vector masses = Vector::LinSpaced(matrix.rows(), 1, 3);
  const SparseMatrix mass(masses.asDiagonal());
  SparseMatrix own_mass = own(mass);
  expect_pairs(eigs(own(matrix), 5, {.mass = &own_mass, .ranks = world()}),
               masses.cwiseInverse().asDiagonal() * Matrix(matrix),
               eigs(matrix, 5, {.method = EigsMethod::dense, .mass = &mass}).values);
  own_mass = own(SparseMatrix(mass + matrix));
  EXPECT_THAT([&] { eigs(own(matrix), 5, {.mass = &own_mass, .ranks = world()}); },
              is_refused("cannot run sharded"));
}

TEST_P(Graphs, EachLinearSolverKeepsItsTolerance) {
  const Matrix points = make_cloud("even", 500, 2);
  const Matrix b = normal_matrix(500, 2, 4);
  const auto expect_solved = [&](const Graph& graph, const Matrix& weights) {
    const Matrix system =
        Matrix::Identity(500, 500) + 50 * dense_laplacian(weights, Laplacian::normalized);
    for (const SolveMethod method : {SolveMethod::cg, SolveMethod::minres, SolveMethod::gmres}) {
      const Solution solution = solve(graph, own(b), {.scale = 50, .method = method});
      EXPECT_TRUE(solution.converged);
      EXPECT_LE(relative_error(system * whole(solution.x), b), 1e-8);
    }
  };
  expect_solved(shared(points, {.sigma = 0.5, .tol = 1e-11}), dense_weights(points, 0.5));
  expect_solved(knn_graph(own(points), {.ranks = world()}), Matrix(knn_graph(points).weights()));
}

TEST_P(Graphs, EachPreconditionerWorksOnTheRanksOwnBlocks) {
  const SparseMatrix laplacian = grid_laplacian({60, 50});
  const SparseGraph graph(own(SparseMatrix(laplacian.cwiseAbs())), {.ranks = world()});
  const Matrix b = laplacian * normal_matrix(3000, 3, 4);
  SolveOptions options{
      .shift = 0, .laplacian = Laplacian::combinatorial, .preconditioner = "diagonal"};
  const Index plain = solve(graph, own(b), options).iterations;
  for (const char* preconditioner : {"multigrid", "approximate-cholesky", "cholesky"}) {
    SCOPED_TRACE(preconditioner);
    options.preconditioner = preconditioner;
    for (const SolveMethod method : {SolveMethod::cg, SolveMethod::minres}) {
      options.method = method;
      const Solution found = solve(graph, own(b), options);
      EXPECT_TRUE(found.converged);
      EXPECT_EQ(found.preconditioner, preconditioner);
      EXPECT_LT(found.iterations, plain / 2);
      EXPECT_LE(relative_error(laplacian * whole(found.x), b), 1e-8);
    }
  }
}

TEST_P(Graphs, AMatrixWithAShiftForEachRowLeavesTheDiagonalBehind) {
  const SparseMatrix path = grid_laplacian({4000});
  const Vector shifts = Vector::Unit(4000, 3999);
  const Matrix b = normal_matrix(4000, 2, 4);
  const Solver solver(own(path), {.tol = 1e-6, .shifts = own(shifts), .ranks = world()});
  const Solution found = solver.solve(own(b));
  const Matrix x = whole(found.x);
  EXPECT_TRUE(found.converged);
  EXPECT_NE(found.preconditioner, "diagonal");
  EXPECT_LT(found.iterations, 100);
  EXPECT_LE(relative_error(path * x + shifts.asDiagonal() * x, b), 1e-6);
  EXPECT_THAT(solve(own(path), own(b), {.tol = 1e-6, .ranks = world()}).warnings,
              ::testing::ElementsAre(::testing::HasSubstr("inconsistent")));
}

TEST_P(Graphs, AnErrorInOneShareIsThrownOnAllRanksAndWorkGoesOn) {
  Matrix points = make_cloud("even", 200, 2);
  points(190, 1) = NAN;
  EXPECT_THAT([&] { shared(points, {}); }, is_refused("190"));
  SparseMatrix weights = grid_laplacian({30}).cwiseAbs();
  weights.coeffRef(29, 0) = 1;
  EXPECT_THAT([&] { SparseGraph(own(weights), {.ranks = world()}); }, is_refused("not symmetric"));
  expect_products(points.topRows(100), {.sigma = 1});
}

TEST_P(Graphs, MethodsWithoutAShardedFormSaySo) {
  const SparseGraph graph = knn_graph(own(make_cloud("even", 100, 2)), {.ranks = world()});
  for (const EigsMethod method : {EigsMethod::dense, EigsMethod::nystrom, EigsMethod::shift_invert,
                                  EigsMethod::hierarchical}) {
    EXPECT_THAT([&] { eigs(graph, 3, {.method = method}); }, is_refused("cannot run sharded"));
  }
  EXPECT_THAT([&] { return graph.weights(); }, is_refused("cannot run sharded"));
}

}  // namespace
}  // namespace fiedler::testing
