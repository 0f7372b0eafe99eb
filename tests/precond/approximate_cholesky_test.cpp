#include "precond/approximate_cholesky.hpp"

#include <Eigen/Eigenvalues>
#include <functional>
#include <thread>

#include "core/sparse_product.hpp"
#include "krylov/linear.hpp"
#include "support/reference.hpp"
#include "support/sparse.hpp"

namespace fiedler::testing {
namespace {

using WeightedEdges = std::vector<Eigen::Triplet<double, Index>>;

// The sum of |w| (x_i - sign(w) x_j)^2 over the edges, plus ground |x|^2.
SparseMatrix matrix_of_edges(Index n, const WeightedEdges& edges, double ground = 0) {
  WeightedEdges entries;
  for (Index i = 0; i < n; ++i) entries.emplace_back(i, i, ground);
  for (const auto& edge : edges) {
    for (const auto& [i, j] : {std::pair(edge.row(), edge.col()), {edge.col(), edge.row()}}) {
      entries.emplace_back(i, j, -edge.value());
      entries.emplace_back(i, i, std::abs(edge.value()));
    }
  }
  SparseMatrix matrix(n, n);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

// A random tree and `extra` more edges, with weights that are log-uniform over `powers` of ten.
WeightedEdges tree_and_edges(Index n, Index extra, double powers, std::uint64_t seed) {
  Random random(seed);
  WeightedEdges edges;
  for (Index i = 1; i < n + extra; ++i) {
    const Index from = i < n ? i : 1 + random.below(n - 1);
    const Index to = random.below(from);
    edges.emplace_back(from, to, std::pow(10, powers * random.uniform()));
  }
  return edges;
}

Matrix inverse_by_factor(const SparseMatrix& matrix, const Vector& scaling = {},
                         std::uint64_t seed = 0) {
  const Matrix identity = Matrix::Identity(matrix.rows(), matrix.rows());
  return ApproximateCholesky(matrix, scaling, seed).apply(identity);
}

// The eigenvalues of M A without the `nullity` lowest, ascending.
Vector preconditioned_spectrum(const SparseMatrix& matrix, const Matrix& inverse, Index nullity) {
  const Matrix root =
      Eigen::SelfAdjointEigenSolver<Matrix>(
          inverse + 1e-13 * inverse.norm() * Matrix::Identity(matrix.rows(), matrix.rows()))
          .operatorSqrt();
  const Matrix product = root * (matrix * root);
  return Eigen::SelfAdjointEigenSolver<Matrix>(product, Eigen::EigenvaluesOnly)
      .eigenvalues()
      .tail(matrix.rows() - nullity);
}

Matrix uniform_block(Index rows, Index columns) {
  Matrix block(rows, columns);
  Random(7).fill(block);
  return block;
}

Index steps_of_cg(const SparseMatrix& matrix) {
  const ApproximateCholesky factor(matrix, {});
  const KrylovSolution solution =
      conjugate_gradients(SparseProduct(matrix), matrix * uniform_block(matrix.rows(), 1),
                          {.tol = 1e-8, .max_iterations = 300, .preconditioner = &factor});
  EXPECT_TRUE(solution.converged);
  return solution.iterations;
}

TEST(ApproximateCholesky, IsExactOnTreesPathsAndCycles) {
  constexpr Index n = 120;
  WeightedEdges path;
  WeightedEdges star;
  for (Index i = 1; i < n; ++i) {
    path.emplace_back(i - 1, i, static_cast<double>(i));
    star.emplace_back(0, i, static_cast<double>(i));
  }
  WeightedEdges cycle = path;
  cycle.emplace_back(0, n - 1, 0.3);
  for (const WeightedEdges& edges : {path, star, cycle, tree_and_edges(n, 0, 3, 1)}) {
    for (const double ground : {0.0, 0.5}) {
      const SparseMatrix matrix = matrix_of_edges(n, edges, ground);
      const Vector values =
          preconditioned_spectrum(matrix, inverse_by_factor(matrix), ground == 0 ? 1 : 0);
      EXPECT_LT((values.array() - 1).abs().maxCoeff(), 1e-4);
    }
  }
}

TEST(ApproximateCholesky, KeepsWeakEdgesBesideStrongOnes) {
  // On a path, a unit current drops the potential by 1 / w at each edge.
  constexpr Index n = 41;
  WeightedEdges path;
  for (Index i = 1; i < n; ++i) path.emplace_back(i - 1, i, i == 17 ? 3e-100 : 1e100 / double(i));
  Vector current = Vector::Zero(n);
  current[0] = 1;
  current[n - 1] = -1;
  const Matrix potential = ApproximateCholesky(matrix_of_edges(n, path), {}).apply(current);
  EXPECT_NEAR((potential(16, 0) - potential(17, 0)) * 3e-100, 1, 1e-5);
}

TEST(ApproximateCholesky, IsSymmetricAndCloseToTheInverse) {
  constexpr Index n = 150;
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    const double ground = seed % 2 == 0 ? 0 : 0.01;
    const SparseMatrix matrix =
        matrix_of_edges(n, tree_and_edges(n, n << (seed / 2), seed < 4 ? 4 : 0, seed), ground);
    const Matrix inverse = inverse_by_factor(matrix, {}, seed);
    EXPECT_LT(relative_error(inverse + inverse.transpose() + Matrix::Ones(n, n),
                             2 * inverse + Matrix::Ones(n, n)),
              1e-13);
    const Vector values = preconditioned_spectrum(matrix, inverse, ground == 0 ? 1 : 0);
    EXPECT_GT(values.minCoeff(), 0.3);
    EXPECT_LT(values.maxCoeff(), 4);
  }
}

TEST(ApproximateCholesky, EndsOnAnExpanderWithAPolynomial) {
  constexpr Index n = 30'000;
  for (const double ground : {0.0, 1e-6}) {
    const SparseMatrix matrix = matrix_of_edges(n, tree_and_edges(n, 4 * n, 3, 1), ground);
    ASSERT_NE(elimination::factorize(matrix, {}, 0).expander, nullptr);
    EXPECT_LT(steps_of_cg(matrix), 30);
    const ApproximateCholesky factor(matrix, {});
    const Matrix x = uniform_block(n, 5);
    const Matrix y = factor.apply(x);
    const Matrix products = x.transpose() * y;
    EXPECT_LT(relative_error(products, products.transpose()), 1e-12);
    EXPECT_LT(relative_error(factor.apply(x.col(3)), y.col(3)), 1e-12);
  }
}

TEST(ApproximateCholesky, EliminatesExpandersThatAreBarelyJoined) {
  constexpr Index n = 15'000;
  WeightedEdges edges = tree_and_edges(n, 4 * n, 0, 1);
  for (const auto& edge : tree_and_edges(n, 4 * n, 0, 2)) {
    edges.emplace_back(n + edge.row(), n + edge.col(), 1);
  }
  edges.emplace_back(0, n, 1e-3);
  const SparseMatrix matrix = matrix_of_edges(2 * n, edges);
  EXPECT_EQ(elimination::factorize(matrix, {}, 0).expander, nullptr);
  EXPECT_LT(steps_of_cg(matrix), 30);
}

TEST(ApproximateCholesky, EqualsTheMatrixOnAverage) {
  constexpr Index n = 24;
  constexpr int draws = 1000;
  for (const bool with_signs : {false, true}) {
    WeightedEdges edges;
    for (Random random(3); const auto& edge : tree_and_edges(n, 6 * n, 1, 2)) {
      const double sign = with_signs && random.uniform() < 0.4 ? -1 : 1;
      edges.emplace_back(edge.row(), edge.col(), sign * edge.value());
    }
    const SparseMatrix matrix = matrix_of_edges(n, edges, 2);
    Matrix mean = Matrix::Zero(n, n);
    double error_of_one = 0;
    for (int seed = 0; seed < draws; ++seed) {
      const Matrix product = inverse_by_factor(matrix, {}, seed).inverse();
      mean += product / draws;
      error_of_one += (product - matrix).norm() / draws;
    }
    EXPECT_GT(error_of_one, 0.01 * matrix.norm());
    EXPECT_LT((mean - matrix).norm(), 2 * error_of_one / std::sqrt(draws));
  }
}

TEST(ApproximateCholesky, TakesEntriesOfEitherSign) {
  constexpr Index n = 100;
  for (const double negative_share : {0.02, 0.5, 1.0}) {
    WeightedEdges edges;
    for (Random random(5); const auto& edge : tree_and_edges(n, 3 * n, 2, 4)) {
      const double sign = random.uniform() < negative_share ? -1 : 1;
      edges.emplace_back(edge.row(), edge.col(), sign * edge.value());
    }
    const SparseMatrix matrix = matrix_of_edges(n, edges);
    ASSERT_TRUE(ApproximateCholesky::applies(matrix, {}));
    const Vector values = preconditioned_spectrum(matrix, inverse_by_factor(matrix), 0);
    EXPECT_LT(values.maxCoeff(), 8 * values.minCoeff());
  }
}

TEST(ApproximateCholesky, TakesManyComponentsAndEmptyRows) {
  WeightedEdges edges;
  for (Index first = 0; first < 100; first += 20) {
    for (const auto& edge : tree_and_edges(17, 30, 1, first)) {
      edges.emplace_back(first + edge.row(), first + edge.col(), edge.value());
    }
  }
  const SparseMatrix matrix = matrix_of_edges(100, edges);
  const Vector values = preconditioned_spectrum(matrix, inverse_by_factor(matrix), 5 * 4);
  EXPECT_GT(values.minCoeff(), 0.3);
  EXPECT_LT(values.maxCoeff(), 4);
  EXPECT_EQ(inverse_by_factor(SparseMatrix(3, 3)), Matrix::Zero(3, 3));
  EXPECT_EQ(inverse_by_factor(matrix_of_edges(1, {}, 4))(0, 0), 0.25);
  EXPECT_EQ(ApproximateCholesky(SparseMatrix(0, 0), {}).size(), 0);
}

TEST(ApproximateCholesky, FollowsTheScalingAndTheScale) {
  constexpr Index n = 60;
  const SparseMatrix laplacian = matrix_of_edges(n, tree_and_edges(n, 3 * n, 3, 6));
  const Matrix expected = inverse_by_factor(laplacian);
  const Vector roots = laplacian.diagonal().cwiseSqrt();
  const SparseMatrix normalized =
      roots.cwiseInverse().asDiagonal() * laplacian * roots.cwiseInverse().asDiagonal();
  EXPECT_FALSE(ApproximateCholesky::applies(normalized, {}));
  EXPECT_TRUE(ApproximateCholesky::applies(normalized, roots));
  const Matrix unscaled = roots.asDiagonal() * expected * roots.asDiagonal();
  EXPECT_LT((inverse_by_factor(normalized, roots) - unscaled).norm(), 1e-12 * unscaled.norm());
  for (const double scale : {0x1p-500, 0x1p500}) {
    EXPECT_EQ(scale * inverse_by_factor(scale * laplacian), expected);
  }
}

TEST(ApproximateCholesky, AppliesOnlyToDominantMatrices) {
  SparseMatrix matrix = grid_laplacian({5, 5}) / 3;
  EXPECT_TRUE(ApproximateCholesky::applies(matrix, {}));
  EXPECT_TRUE(ApproximateCholesky::applies(matrix.cast<float>().cast<double>(), {}));
  EXPECT_FALSE(ApproximateCholesky::applies(-matrix, {}));
  EXPECT_FALSE(ApproximateCholesky::applies(matrix * matrix, {}));
  matrix.coeffRef(7, 7) *= 0.999;
  EXPECT_FALSE(ApproximateCholesky::applies(matrix, {}));
}

TEST(ApproximateCholesky, EveryWidthAndInstructionSetGivesTheSameUpdate) {
  constexpr Index n = 203;
  const SparseMatrix matrix = matrix_of_edges(n, tree_and_edges(n, 4 * n, 2, 8), 0.1);
  const ApproximateCholesky factor(matrix, Vector::Constant(n, 3));
  const Matrix x = uniform_block(n, 8);
  Matrix expected(n, 8);
  for (Index j = 0; j < 8; ++j) expected.col(j) = factor.apply(x.col(j));
  for_each_instruction_set([&] {
    for (const Index width : {1, 2, 3, 4, 8}) {
      Panel input;
      Panel output;
      input.pack(x.leftCols(width));
      output.pack(x.leftCols(width));
      Matrix found(n, width);
      factor.update(input, {.product = 2, .input = 3, .output = -1}, output);
      output.unpack(found);
      EXPECT_LT(relative_error(found, 2 * (expected + x).leftCols(width)), 1e-13);
      EXPECT_LT(relative_error(factor.apply(x.leftCols(width)), expected.leftCols(width)), 1e-13);
    }
  });
}

TEST(ApproximateCholesky, ThreadsKeepItSymmetricAccurateAndRepeatable) {
  constexpr Index n = 60'000;
  WeightedEdges with_signs = tree_and_edges(n, 2 * n, 3, 9);
  for (Index i = 0; i < n; i += 3) {
    with_signs[i] = {with_signs[i].row(), with_signs[i].col(), -with_signs[i].value()};
  }
  for (const SparseMatrix& matrix :
       {grid_laplacian({40, 40, 40}), matrix_of_edges(n, with_signs, 1e-3)}) {
    const ScopedThreads one(1);
    const Index steps_on_one = steps_of_cg(matrix);
    const Matrix x = uniform_block(matrix.rows(), 2);
    const Matrix on_one = ApproximateCholesky(matrix, {}).apply(x);
    const ScopedThreads three(3);
    EXPECT_LE(steps_of_cg(matrix), steps_on_one + 4);
    const ApproximateCholesky factor(matrix, {});
    const Matrix y = factor.apply(x);
    EXPECT_FALSE(y == on_one) << "the work was not cut into parts";
    EXPECT_NEAR(x.col(0).dot(y.col(1)), x.col(1).dot(y.col(0)), 1e-12 * x.norm() * y.norm());
    EXPECT_TRUE(ApproximateCholesky(matrix, {}).apply(x) == y);
    Matrix concurrent;
    std::thread other([&] { concurrent = factor.apply(x); });
    EXPECT_TRUE(factor.apply(x) == y);
    other.join();
    EXPECT_TRUE(concurrent == y);
  }
}

// Sachdeva's star, which Gao, Kyng and Spielman built to defeat sampling, and weights of any range.
TEST(ApproximateCholesky, NeedsFewStepsOnHardGraphs) {
  constexpr Index clique = 80;
  constexpr Index centre = clique * clique / 2;
  WeightedEdges star;
  for (Index first = 0; first < centre; first += clique) {
    star.emplace_back(centre, first, 1);
    for (Index i = first; i < first + clique; ++i) {
      for (Index j = first; j < i; ++j) star.emplace_back(i, j, 1);
    }
  }
  EXPECT_LE(steps_of_cg(matrix_of_edges(centre + 1, star)), 30);
  for (const double powers : {0, 8, 14, 140}) {
    const SparseMatrix matrix = matrix_of_edges(5000, tree_and_edges(5000, 15'000, powers, 10));
    // Beyond 16 powers, the rounding of its diagonal makes the stored matrix indefinite.
    if (powers < 16) {
      EXPECT_LE(steps_of_cg(matrix), 25);
    }
    EXPECT_LT(ApproximateCholesky(matrix, {}).factor_entries(), 3 * matrix.nonZeros());
  }
}

}  // namespace
}  // namespace fiedler::testing
