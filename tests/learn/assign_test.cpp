// Labels from embeddings whose clusters are known by construction.
#include "fiedler/assign.hpp"

#include "core/dense.hpp"
#include "fiedler/embed.hpp"
#include "fiedler/kernel_graph.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

constexpr std::array methods{AssignMethod::kmeans, AssignMethod::discretize,
                             AssignMethod::cluster_qr};

// Row i lies near axis i mod k of a random orthonormal basis.
Matrix rotated_indicators(Index n, Index k) {
  Matrix rows = 0.05 * normal_matrix(n, k, 1);
  for (Index i = 0; i < n; ++i) rows(i, i % k) += 1;
  return rows * symmetric_spectrum(normal_matrix(k, k, 2)).vectors;
}

void expect_cyclic(const Labels& labels, Index k) {
  EXPECT_EQ(labels.head(k).sum(), k * (k - 1) / 2);
  EXPECT_EQ(labels.maxCoeff(), k - 1);
  EXPECT_EQ(labels, labels.head(k).replicate(labels.size() / k, 1));
}

TEST(AssignLabels, EveryMethodUndoesARotationAtAnyScale) {
  for (const AssignMethod method : methods) {
    SCOPED_TRACE(name(method));
    for (const double scale : {1e-200, 1.0, 1e200}) {
      const Matrix rows = scale * rotated_indicators(1500, 5);
      expect_cyclic(assign_labels(rows, 5, {.method = method}), 5);
    }
  }
}

TEST(AssignLabels, RotationsJudgeARowByItsDirectionAndPassOverZeros) {
  Matrix rows = rotated_indicators(300, 3);
  rows.middleRows(30, 30) *= 1e-200;
  rows = stack(rows, Matrix::Zero(300, 3));
  for (const AssignMethod method : {AssignMethod::discretize, AssignMethod::cluster_qr}) {
    for (const std::uint64_t seed : {0, 1, 2}) {
      expect_cyclic(assign_labels(rows, 3, {.method = method, .seed = seed}).head(300), 3);
    }
  }
}

TEST(AssignLabels, EqualRowsShareLabelZero) {
  const Matrix rows = Matrix::Ones(9, 3);
  for (const AssignMethod method : methods) {
    EXPECT_EQ(assign_labels(rows, 3, {.method = method}), Labels::Zero(9));
  }
}

TEST(AssignLabels, BadInputIsRefused) {
  const Matrix rows = rotated_indicators(6, 3);
  EXPECT_THAT([&] { assign_labels(rows, 7); }, is_refused("k is 7"));
  EXPECT_THAT([&] { assign_labels(rows, 2, {.method = AssignMethod::cluster_qr}); },
              is_refused("number of columns, 3"));
  EXPECT_THAT([] { parse_assign_method("qr"); }, is_refused("'cluster_qr'"));
}

TEST(Eigenmap, IsTheConstantFollowedByTheEmbedding) {
  const Matrix points = make_cloud("even", 300, 2);
  const KernelGraph graph(points, {.sigma = 1.0});
  const Matrix found = eigenmap(graph, 3).coordinates;
  const double constant = 1 / std::sqrt(dense_weights(points, 1).sum());
  EXPECT_LT(relative_error(found.col(0), Vector::Constant(300, constant)), 1e-7);
  EXPECT_LT(relative_error(found.rightCols(2), embed(graph, 2).coordinates), 1e-6);
}

TEST(Eigenmap, TurnsToTheDenseSolverWhenItsProductsRunOut) {
  const KernelGraph path(Vector::LinSpaced(400, 0, 399), {.sigma = 0.5});
  const Embedding found = eigenmap(path, 2, {.max_products = 3});
  EXPECT_TRUE(found.converged);
  EXPECT_EQ(found.method, EigsMethod::dense);
  EXPECT_NEAR(found.values[1], 1 - std::cos(std::numbers::pi / 399), 1e-8);
}

}  // namespace
}  // namespace fiedler::testing
