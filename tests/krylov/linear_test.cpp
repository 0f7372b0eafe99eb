// The linear solvers, on dense matrices with known spectra. Residuals are measured here.
#include "krylov/linear.hpp"

#include "core/dense.hpp"
#include "krylov/inexact_inverse.hpp"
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

// Counts the vectors of its panels, and the blocks that had to be packed.
struct OnPanels : PanelOperator {
  explicit OnPanels(Matrix entries) : matrix(std::move(entries)) {}
  [[nodiscard]] Index size() const override { return matrix.rows(); }
  void update(const Panel& x, const Update& terms, Panel& y) const override {
    fiedler::update(Explicit(matrix), x, terms, y);
    products += x.width();
  }
  void multiply(ConstBlock x, Block y) const override {
    y = matrix * x;
    ++blocks;
  }
  Matrix matrix;
  mutable Index products = 0;
  mutable Index blocks = 0;
};

TEST(ConjugateGradients, PanelsOfEveryWidthGiveTheDenseSolutionAndArePackedOnlyForTheLastCheck) {
  constexpr Index odd = n - 3;  // leaves a part of a cache line
  const Matrix matrix = with_spectrum(Vector::LinSpaced(n, 0.01, 1)).topLeftCorner(odd, odd);
  const DenseSpectrum spectrum = symmetric_spectrum(matrix);
  for (const Index columns : {1, 2, 3, 5, 8, 19}) {
    // Column j lies in an invariant subspace of its own size, so each ends at another time.
    Matrix parts = normal_matrix(odd, columns, 2);
    for (Index j = 1; j < columns; ++j) parts.col(j).tail(odd - 1 - 5 * j % 23).setZero();
    const Matrix b = spectrum.vectors * spectrum.values.asDiagonal() * parts;
    for (const bool flexible : {false, true}) {
      const OnPanels op(matrix);
      const OnPanels half(Matrix::Identity(odd, odd) / 2);
      const KrylovOptions options{.tol = 1e-10, .preconditioner = &half, .flexible = flexible};
      const KrylovSolution found = conjugate_gradients(op, b, options);
      expect_solved(Explicit(matrix), b, found, 1e-10);
      EXPECT_LT(relative_error(found.x, spectrum.vectors * parts), 1e-8);
      EXPECT_EQ(op.blocks, (columns + 7) / 8);
      EXPECT_EQ(half.blocks, 0);
      EXPECT_LE(op.products, (1 + 3 * columns) * found.iterations / 4);
      expect_solved(Explicit(matrix), b, conjugate_gradients(Explicit(matrix), b, options), 1e-10);
    }
  }
}

TEST(ConjugateGradients, AColumnThatFailsLeavesTheOthersOfItsPanelAlone) {
  Vector values = Vector::LinSpaced(n, 0.1, 1);
  values[0] = -1;
  Matrix b = normal_matrix(n, 3, 2);
  b.row(0).setZero();
  b.col(1) = Vector::Unit(n, 0);
  const KrylovSolution found = conjugate_gradients(OnPanels(values.asDiagonal()), b, {});
  EXPECT_EQ(found.stop, KrylovStop::indefinite);
  b.col(1).setZero();
  EXPECT_LT(largest_difference(found.x, values.cwiseInverse().asDiagonal() * b), 1e-6);
}

TEST(ConjugateGradients, TheFlexibleFormTakesAnInnerIterationAsItsPreconditioner) {
  const OnPanels op(with_spectrum(Vector::LinSpaced(n, -9, 0).array().exp()));
  const InexactInverse inner(op, {.tol = 0.3});
  const Matrix b = normal_matrix(n, 2, 2);
  const KrylovSolution found =
      conjugate_gradients(op, b, {.preconditioner = &inner, .flexible = true});
  expect_solved(Explicit(op.matrix), b, found, 1e-8);
  EXPECT_LE(found.iterations, 16);  // 0.3^16 < 1e-8
  EXPECT_LT(found.iterations, conjugate_gradients(op, b, {.preconditioner = &inner}).iterations);
  EXPECT_EQ(inner.tally().misses, 0);
}

TEST(InexactInverse, ASingularPreconditionerKeepsTheSolveWithinItsRange) {
  constexpr Index kept = 50;
  const OnPanels op(with_spectrum(Vector::LinSpaced(n, 0.1, 1)));
  Vector mask = Vector::Zero(n);
  mask.head(kept).setOnes();
  const OnPanels projection(mask.asDiagonal());
  const InexactInverse inverse(op, {.tol = 1e-12, .preconditioner = &projection});
  const Matrix b = normal_matrix(n, 3, 2);
  const Matrix x = inverse.apply(b);
  EXPECT_TRUE(x.bottomRows(n - kept).isZero(0));
  EXPECT_LT(relative_error((op.matrix * x).topRows(kept), b.topRows(kept)), 1e-11);
  EXPECT_EQ(inverse.tally().misses, 0);
}

TEST(InexactInverse, EachColumnThatMissesItsToleranceIsCounted) {
  const Matrix b = normal_matrix(n, 3, 2);
  const OnPanels definite(with_spectrum(Vector::LinSpaced(n, 0.01, 1)));
  const InexactInverse cut_short(definite, {.max_iterations = 5});
  EXPECT_TRUE(cut_short.apply(b).allFinite());
  EXPECT_EQ(cut_short.tally().misses, 3);
  EXPECT_EQ(cut_short.tally().iterations, 3 * 5);
  const OnPanels negative(-definite.matrix);
  const InexactInverse broken(negative, {});
  EXPECT_TRUE(broken.apply(b).isZero(0));
  EXPECT_EQ(broken.tally().misses, 3);
}

}  // namespace
}  // namespace fiedler::testing
