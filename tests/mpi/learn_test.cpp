// Sharded tasks, against one process.
#include <numeric>

#include "fiedler/cluster.hpp"
#include "fiedler/embed.hpp"
#include "fiedler/generate.hpp"
#include "fiedler/kernel_graph.hpp"
#include "fiedler/propagate.hpp"
#include "fiedler/regress.hpp"
#include "fiedler/sparse_graph.hpp"
#include "learn/kmeans.hpp"
#include "mpi/shares.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

class Tasks : public Sharded {
 protected:
  // Calls check(shared, alone) with a kernel graph and with a neighbour graph.
  template <class Check>
  void for_both_graphs(const Check& check) const {
    check(KernelGraph(own(points_), {.sigma = 1.5, .tol = 1e-10, .ranks = world()}),
          KernelGraph(points_, {.sigma = 1.5, .tol = 1e-10}));
    check(knn_graph(own(points_), {.neighbors = 15, .ranks = world()}),
          knn_graph(points_, {.neighbors = 15}));
  }

  const Matrix points_ = stack(stack(normal_matrix(300, 2, 1), moved(normal_matrix(200, 2, 2), 7)),
                               moved(normal_matrix(100, 2, 3), 14));
};

INSTANTIATE_TEST_SUITE_P(Shares, Tasks, all_shares());

TEST_P(Tasks, ClustersAreThoseOfOneProcess) {
  for_both_graphs([](const Graph& graph, const Graph& alone) {
    const Clustering found = cluster(graph, 3);
    const Clustering expected = cluster(alone, 3);
    EXPECT_EQ(whole_labels(found.labels), expected.labels);
    EXPECT_EQ(found.sizes, expected.sizes);
    EXPECT_NEAR(found.inertia, expected.inertia, 1e-6);
  });
}

TEST_P(Tasks, SoAreClustersThatOverlapAndComeFromASample) {
  const Matrix points = generate(Shape::spiral, 8000).points;
  const Clustering found = cluster(KernelGraph(own(points), {.sigma = 3.5, .ranks = world()}), 8);
  EXPECT_EQ(whole_labels(found.labels), cluster(KernelGraph(points, {.sigma = 3.5}), 8).labels);
}

TEST_P(Tasks, SoAreManyClustersInManyDimensions) {
  const Matrix points = normal_matrix(10'000, 16, 1);
  const auto [first, count] = share(points.rows());
  Indices numbers(count);
  std::iota(numbers.begin(), numbers.end(), first);
  const KMeans found = kmeans(own(points), Vector::Ones(count), 32, 1, 0, world(), numbers);
  const Indices expected = kmeans(points, Vector::Ones(points.rows()), 32, 1, 0).labels;
  EXPECT_EQ(found.labels, Indices(expected.begin() + first, expected.begin() + first + count));
}

TEST_P(Tasks, AnEmbeddingIsThatOfOneProcessWithItsSigns) {
  for_both_graphs([](const Graph& graph, const Graph& alone) {
    const Matrix found = whole(embed(graph, 4, {.tol = 1e-10}).coordinates);
    EXPECT_LE(relative_error(found, embed(alone, 4, {.tol = 1e-10}).coordinates), 1e-6);
  });
}

TEST_P(Tasks, LabelsAreThoseOfOneProcess) {
  Labels known = Labels::Constant(points_.rows(), unlabelled);
  known[3] = known[100] = 7;
  known[350] = 2;
  known[599] = 40;
  for (const PropagateOptions& options :
       {PropagateOptions{.beta = 100, .balance = true}, PropagateOptions{.beta = 100, .rank = 6},
        PropagateOptions{.method = PropagateMethod::phase_field}}) {
    for_both_graphs([&](const Graph& graph, const Graph& alone) {
      const Propagation found = propagate(graph, own(known), options);
      const Propagation expected = propagate(alone, known, options);
      EXPECT_TRUE(found.converged);
      EXPECT_EQ(found.classes, expected.classes);
      EXPECT_EQ(whole_labels(found.labels), expected.labels);
      EXPECT_LE(relative_error(whole(found.scores), expected.scores), 1e-5);
    });
  }
}

TEST_P(Tasks, EachRidgeSolverPredictsAsTheDenseOneDoes) {
  const Matrix values = points_.array().sin() + 3;
  const Matrix targets = 2 * normal_matrix(150, 2, 5);
  Vector weights = Vector::LinSpaced(points_.rows(), 0.5, 2);
  weights[17] = 0;
  RegressOptions options{.sigma = 1,
                         .ridge = 0.1,
                         .intercept = true,
                         .weights = weights,
                         .solver = RidgeSolver::dense};
  const Matrix expected = regress(points_, values, options).predict(targets);
  options.weights = own(weights);
  options.ranks = world();
  EXPECT_THAT([&] { regress(own(points_), own(values), options); },
              is_refused("cannot run sharded"));
  for (const RidgeSolver solver :
       {RidgeSolver::automatic, RidgeSolver::low_rank, RidgeSolver::sparse, RidgeSolver::plain}) {
    options.solver = solver;
    const Regression model = regress(own(points_), own(values), options);
    EXPECT_TRUE(model.converged);
    EXPECT_LE(relative_error(whole(model.predict(own(targets))), expected), 1e-7);
  }
}

TEST_P(Tasks, TheSparsePreconditionerReachesAcrossRanks) {
  const Matrix points = generate(Shape::crescent, 3000).points;
  const Matrix values = normal_matrix(3000, 1, 1);
  RegressOptions options{.sigma = 0.4, .ridge = 1e-4, .tol = 1e-6, .solver = RidgeSolver::sparse};
  const Index alone = regress(points, values, options).iterations;
  options.ranks = world();
  const Regression model = regress(own(points), own(values), options);
  EXPECT_TRUE(model.converged);
  EXPECT_LE(model.iterations, 2 * alone);
}

TEST_P(Tasks, ARegressionOnFastSumsHasItsTrueResidual) {
  const Matrix points = generate(Shape::crescent, 3000).points;
  const Matrix values = points.col(0).array().cos();
  const Regression model =
      regress(own(points), own(values), {.sigma = 2, .method = SumMethod::boxes, .ranks = world()});
  const Matrix coefficients = whole(model.coefficients);
  const Matrix fitted = dense_kernel(points, points, 2) * coefficients;
  EXPECT_LE(relative_error(fitted + coefficients, values), 1e-8);
  EXPECT_LE(relative_error(whole(model.predict(own(points))), fitted), 2e-8);
}

}  // namespace
}  // namespace fiedler::testing
