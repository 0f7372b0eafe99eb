// The linear solvers, on dense matrices with known spectra. Residuals are measured here.
#include "krylov/linear.hpp"

#include "core/dense.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

using Solver = KrylovSolution (*)(const Operator&, const ConstBlock&, const KrylovOptions&);
constexpr std::array<Solver, 3> all_solvers{conjugate_gradients, minres, gmres};
constexpr Index n = 120;

struct Explicit : Operator {
  explicit Explicit(Matrix entries) : matrix(std::move(entries)) {}
  [[nodiscard]] Index size() const override { return matrix.rows(); }
  void multiply(ConstBlock x, Block y) const override {
    y = matrix * x;
    products += x.cols();
  }
  Matrix matrix;
  mutable Index products = 0;
};

Matrix with_spectrum(const Vector& values) {
  const Matrix vectors = symmetric_spectrum(normal_matrix(n, n, 1)).vectors;
  return vectors * values.asDiagonal() * vectors.transpose();
}

void expect_solved(const Explicit& op, const Matrix& b, const KrylovSolution& found, double tol) {
  EXPECT_TRUE(found.converged);
  const Vector residuals =
      (b - op.matrix * found.x).colwise().norm().cwiseQuotient(b.colwise().norm());
  EXPECT_LE(residuals.maxCoeff(), tol);
  EXPECT_LT(largest_difference(found.residuals, residuals), 1e-13);
}

TEST(LinearSolvers, ColumnsThatEndAtDifferentTimesAllKeepTheTolerance) {
  const Explicit op(with_spectrum(Vector::LinSpaced(n, 0.01, 1)));
  Matrix b = normal_matrix(n, 4, 2);
  const Matrix vectors = symmetric_spectrum(op.matrix).vectors;
  b.col(0) = vectors.col(3);
  b.col(2) = vectors.leftCols(5).rowwise().sum();
  for (const Solver solver : all_solvers) {
    for (const double tol : {1e-3, 1e-8, 1e-13}) {
      op.products = 0;
      const KrylovSolution found = solver(op, b, {.tol = tol});
      expect_solved(op, b, found, tol);
      EXPECT_LT(op.products, 3 * found.iterations);
    }
  }
}

TEST(LinearSolvers, APreconditionerUndoesBadScaling) {
  const Vector scales = Vector::LinSpaced(n, 0, 6).array().exp();
  const Explicit op(scales.asDiagonal() * with_spectrum(Vector::LinSpaced(n, 1, 2)) *
                    scales.asDiagonal());
  const Explicit jacobi(op.matrix.diagonal().cwiseInverse().asDiagonal());
  const Matrix b = normal_matrix(n, 3, 2);
  for (const Solver solver : all_solvers) {
    const KrylovSolution found = solver(op, b, {.preconditioner = &jacobi});
    expect_solved(op, b, found, 1e-8);
    EXPECT_LT(found.iterations, 20);
  }
}

TEST(LinearSolvers, ZeroAndExtremeRightHandSidesScaleTheSolution) {
  const Explicit op(with_spectrum(Vector::LinSpaced(n, 1, 2)));
  const Vector x = normal_matrix(n, 1, 2);
  const Eigen::RowVector4d scales(1e-300, 0, 1e300, 1);
  const Matrix b = op.matrix * x * scales;
  for (const Solver solver : all_solvers) {
    const KrylovSolution found = solver(op, b, {});
    EXPECT_TRUE(found.converged);
    EXPECT_TRUE(found.x.col(1).isZero(0));
    EXPECT_EQ(found.residuals[1], 0);
    for (const Index j : {0, 2, 3}) EXPECT_LT(relative_error(found.x.col(j) / scales[j], x), 2e-8);
  }
}

TEST(LinearSolvers, AnIndefiniteOperatorIsReportedByConjugateGradientsAndSolvedByTheOthers) {
  const Explicit op(with_spectrum(Vector::LinSpaced(n, -1, 1)));
  const Matrix b = normal_matrix(n, 2, 2);
  const KrylovSolution failed = conjugate_gradients(op, b, {});
  EXPECT_FALSE(failed.converged);
  EXPECT_EQ(failed.stop, KrylovStop::indefinite);
  EXPECT_TRUE(failed.x.allFinite());
  expect_solved(op, b, minres(op, b, {}), 1e-8);
  expect_solved(op, b, gmres(op, b, {}), 1e-8);
}

TEST(LinearSolvers, GmresLengthensItsBasisForACyclicShift) {
  Matrix shift = Matrix::Zero(n, n);
  for (Index i = 0; i < n; ++i) shift((i + 1) % n, i) = 1;
  const Explicit op(shift);
  const Matrix b = Vector::Unit(n, 0);
  expect_solved(op, b, gmres(op, b, {}), 1e-8);
}

TEST(LinearSolvers, AToleranceBelowRoundingLevelEndsEarly) {
  Vector values = Vector::LinSpaced(n, 0.5, 1);
  values[0] = 1e-9;
  const Explicit op(with_spectrum(values));
  for (const Solver solver : all_solvers) {
    const KrylovSolution found = solver(op, normal_matrix(n, 1, 2), {.tol = 1e-14});
    EXPECT_EQ(found.stop, KrylovStop::stalled);
    EXPECT_LT(found.residuals[0], 1e-6);
    EXPECT_LT(found.iterations, 500);
  }
}

TEST(LinearSolvers, AnInconsistentSystemEndsWithAFiniteAnswer) {
  Vector values = Vector::LinSpaced(n, 0.5, 1);
  values[0] = 0;
  const Explicit op(values.asDiagonal());
  for (const Solver solver : all_solvers) {
    const KrylovSolution found = solver(op, Vector::Ones(n), {});
    EXPECT_FALSE(found.converged);
    EXPECT_TRUE(found.x.allFinite());
    EXPECT_LT(found.iterations, 2000) << found.residuals[0];
  }
}

TEST(LinearSolvers, TheLimitOnIterationsIsKeptAndReported) {
  const Explicit op(with_spectrum(Vector::LinSpaced(n, 0.01, 1)));
  for (const Solver solver : all_solvers) {
    const KrylovSolution found = solver(op, normal_matrix(n, 2, 2), {.max_iterations = 5});
    EXPECT_EQ(found.stop, KrylovStop::exhausted);
    EXPECT_EQ(found.iterations, 5);
  }
}

// Half the rows of diag(A, A), for vectors whose halves are equal.
struct Shard : Explicit {
  using Explicit::Explicit;
  void complete_inner_products(Matrix& sums) const override { sums *= 2; }
};

TEST(LinearSolvers, EveryInnerProductIsCompletedByTheOperator) {
  const Matrix matrix = with_spectrum(Vector::LinSpaced(n, 0.1, 1));
  const Matrix b = normal_matrix(n, 2, 2);
  for (const Solver solver : all_solvers) {
    const KrylovSolution whole = solver(Explicit(matrix), b, {.max_iterations = 8});
    const KrylovSolution half = solver(Shard(matrix), b, {.max_iterations = 8});
    EXPECT_LT(relative_error(half.x, whole.x), 1e-12);
    EXPECT_LT(relative_error(half.residuals, whole.residuals), 1e-10);
  }
}

}  // namespace
}  // namespace fiedler::testing
