// Partitions, bases, cycles and Algorithm 6, each against a dense computation.
#include <Eigen/Cholesky>

#include "hierarchy/basis.hpp"
#include "hierarchy/bounded.hpp"
#include "hierarchy/coarsen.hpp"
#include "hierarchy/completion.hpp"
#include "hierarchy/partition.hpp"
#include "krylov/density.hpp"
#include "support/reference.hpp"
#include "support/sparse.hpp"

namespace fiedler::testing {
namespace {

using namespace hierarchy;

constexpr Index side = 24;
constexpr Index n = side * side;
constexpr double self_loop = 0.01;

// A grid with weights from 1 to 10, and a small self-loop at each node.
Matrix weighted_grid() {
  Matrix weights = (-Matrix(grid_laplacian({side, side}))).cwiseMax(0);
  Random random(1);
  for (double& weight : weights.reshaped()) weight *= 0.5 + 4.5 * random.uniform();
  weights += weights.transpose().eval();
  return Matrix((weights.rowwise().sum().array() + self_loop).matrix().asDiagonal()) - weights;
}

Matrix inverse_of(const Matrix& matrix) {
  return matrix.llt().solve(Matrix::Identity(matrix.rows(), matrix.rows()));
}

// Its rows may be unsorted.
Matrix dense_of(const SparseMatrix& matrix) { return to_dense(matrix, matrix.rows()); }

struct Problem {
  Problem() {
    const DenseSpectrum lowest{spectrum.values.head(4), spectrum.vectors.leftCols(4)};
    levels = bounded_levels(matrix, ones, {.errors = {0.2, 0.6, 2}}, lowest, warnings);
  }

  [[nodiscard]] Schedule schedule() const {
    return {.first = 3, .last = 1, .dense_size = levels[3].size(), .errors = {0, 0.2, 0.6, 2}};
  }

  Matrix dense = weighted_grid();
  SparseMatrix matrix = dense.sparseView();
  Vector ones = Vector::Ones(n);
  DenseSpectrum spectrum = symmetric_spectrum(dense);
  std::vector<std::string> warnings;
  Levels levels;
};

const Problem& problem() {
  static const Problem once;
  return once;
}

TEST(Partition, EachPatchKeepsTheBoundsOnItsErrorAndConditionFactors) {
  const Problem& p = problem();
  for (const PatchBounds bounds : {PatchBounds{0.3, 20}, {2, 20}, {2, 4}}) {
    const Patches patches = cluster_pairs(p.matrix, p.ones, singletons(n), bounds);
    EXPECT_LT(patches.partition.count, n / 2);
    std::vector<std::vector<Index>> members(patches.partition.count);
    for (Index row = 0; row < n; ++row) members[patches.partition.labels[row]].push_back(row);
    double largest = 0;
    for (const std::vector<Index>& rows : members) {
      const Matrix own = p.dense(rows, rows);
      const Matrix leaving = (own.rowwise().sum().array() - self_loop).matrix().asDiagonal();
      const double delta = 1 / (inverse_of(own + leaving).sum() / static_cast<double>(own.rows()));
      largest = std::max(largest, delta);
      if (rows.size() == 1) continue;
      const double error = 1 / symmetric_spectrum(own - leaving).values[1];
      EXPECT_LE(error, bounds.error);
      EXPECT_LE(error * delta, bounds.condition);
    }
    EXPECT_NEAR(patches.delta, largest, 1e-6 * largest);
  }
}

TEST(Partition, NoPatchExceedsItsRowsOrCrossesComponents) {
  Matrix dense = problem().dense;
  dense.topRightCorner(n / 2, n / 2).setZero();
  dense.bottomLeftCorner(n / 2, n / 2).setZero();
  const Partition patches =
      cluster_pairs(dense.sparseView(), problem().ones, singletons(n), {.error = 1e9, .rows = 16})
          .partition;
  const Matrix members = dense_of(indicators(patches));
  EXPECT_LT(patches.count, n / 8);
  EXPECT_LE(members.colwise().sum().maxCoeff(), 16);
  EXPECT_EQ(members.topRows(n / 2).colwise().sum().dot(members.bottomRows(n / 2).colwise().sum()),
            0);
}

TEST(Basis, ItsMeansAreExactAndItApproachesTheFunctionsOfLeastEnergy) {
  const Problem& p = problem();
  const Partition& patches = p.levels[1].patches;
  const Matrix members = dense_of(indicators(patches));
  const Matrix means = members * members.colwise().sum().cwiseInverse().asDiagonal();
  const Matrix solved = inverse_of(p.dense) * means;
  const Matrix exact = solved * inverse_of(means.transpose() * solved);
  double before = INFINITY;
  for (const double excess : {0.0, 1e-4, 1e-10}) {
    const Matrix basis =
        dense_of(localized_basis(p.matrix, p.dense.diagonal(), p.ones, patches, {excess}));
    // The roughest basis leaves out its entries below 0.02.
    EXPECT_TRUE((means.transpose() * basis).isIdentity(excess == 0 ? 0.04 : 1e-5));
    EXPECT_LT(relative_error(basis.rowwise().sum(), exact.rowwise().sum()), 1e-4);
    const double error = relative_error(basis, exact);
    EXPECT_LT(error, before);
    before = error;
  }
  EXPECT_LT(before, 1e-3);
}

TEST(BoundedLevels, EachIsTheGalerkinPencilOfItsBasisAndKeepsItsError) {
  const Problem& p = problem();
  EXPECT_THAT(p.warnings, ::testing::IsEmpty());
  ASSERT_EQ(p.levels.size(), 4);
  Matrix basis = Matrix::Identity(n, n);
  for (Index depth = 1; depth < 4; ++depth) {
    const Level& level = p.levels[depth];
    EXPECT_LT(level.size(), p.levels[depth - 1].size());
    basis *= dense_of(level.basis);
    const Matrix stiffness = basis.transpose() * p.dense * basis;
    EXPECT_LT(relative_error(dense_of(level.matrix), stiffness), 1e-12);
    EXPECT_LT(relative_error(dense_of(level.mass), basis.transpose() * basis), 1e-12);
    const Matrix theta = basis * inverse_of(stiffness) * basis.transpose();
    EXPECT_LE(symmetric_spectrum(inverse_of(p.dense) - theta).values.maxCoeff(), level.error);
  }
}

TEST(BoundedLevels, TheEstimatedEndsOfASpectrumAreThoseOfTheDenseMatrix) {
  const Problem& p = problem();
  const Interval ends = extreme_values(*p.levels[0].matrix_product, 1e-8, 1000);
  EXPECT_NEAR(ends.low, p.spectrum.values[0], 1e-8);
  EXPECT_NEAR(ends.high, p.spectrum.values[n - 1], 1e-6);

  const Partition& patches = p.levels[1].patches;
  const Matrix members = dense_of(indicators(patches));
  const Matrix u =
      symmetric_spectrum(members * members.transpose()).vectors.leftCols(n - patches.count);
  const Vector exact = symmetric_spectrum(u.transpose() * p.dense * u).values;
  const Interval details = detail_spectrum(p.levels[0], p.ones, patches, p.ones);
  EXPECT_NEAR(details.low / exact.minCoeff(), 1, 0.01);
  EXPECT_NEAR(details.high / exact.maxCoeff(), 1, 0.01);
}

TEST(LevelCycle, IsSymmetricAndLeavesASmallConditionNumber) {
  const Problem& p = problem();
  const Levels light = light_levels(p.matrix, nullptr, p.ones);
  ASSERT_GT(light.size(), 1);
  const Matrix lower = p.dense.llt().matrixL();
  for (const Levels* levels : {&light, &p.levels}) {
    const Matrix cycle = times(LevelCycle(*levels, 0, small_enough), Matrix::Identity(n, n));
    EXPECT_LT(relative_error(cycle, cycle.transpose()), 1e-10);
    const Vector values = symmetric_spectrum(lower.transpose() * cycle * lower).values;
    EXPECT_GT(values[0], 0.25);  // without the cycle, the condition number is above 4,000
    EXPECT_LT(values[n - 1], 1.1);
  }
}

TEST(Completion, EveryChoiceOfThresholdsGivesThePairsOfTheLastLevel) {
  constexpr Index count = 30;
  const Level& level = problem().levels[1];
  const Matrix mass = dense_of(level.mass);
  const Vector exact = symmetric_spectrum(dense_of(level.matrix), mass).values.head(count);
  for (const auto& [alpha, beta] : {std::pair{3.0, 1.0}, {5, 2}, {1.02, 0.01}, {1e9, 1e8}}) {
    Schedule schedule = problem().schedule();
    schedule.alpha = alpha;
    schedule.beta = beta;
    const LevelPairs found = complete_spectrum(problem().levels, count, schedule);
    EXPECT_LE(largest_difference(found.values.cwiseInverse(), exact.cwiseInverse()),
              level.error / 10);
    EXPECT_TRUE((found.vectors.transpose() * mass * found.vectors).isIdentity(1e-10));
    for (const CompletionStep& step : found.steps) {
      EXPECT_EQ(step.missed_solves, 0);
      if (step.stage != CompletionStage::refinement) continue;
      const double threshold = alpha * schedule.errors[step.level + 1];
      EXPECT_LE(step.pairs_out, (problem().spectrum.values.array() * threshold <= 1).count());
      EXPECT_EQ(step.pairs_out > 0, alpha < 1e9);
    }
    EXPECT_EQ(found.steps.back().stage, CompletionStage::extension);
    EXPECT_GE(found.steps.back().solves, count - found.steps.back().pairs_in);
  }
}

TEST(Completion, SolvesThatAreCutShortAreCounted) {
  Schedule schedule = problem().schedule();
  schedule.max_iterations = 1;
  const CompletionStep last = complete_spectrum(problem().levels, 30, schedule).steps.back();
  EXPECT_GT(last.missed_solves, 0);
  EXPECT_EQ(last.longest_solve, 1);
}

}  // namespace
}  // namespace fiedler::testing
