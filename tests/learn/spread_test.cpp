// Label spreading, against the same iteration on a dense matrix.
#include "fiedler/spread.hpp"

#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

Matrix rows_of_sum_one(const Matrix& rows) {
  return rows.array().colwise() / rows.rowwise().sum().array();
}

Matrix dense_spreading(const Matrix& points, const Matrix& known, double sigma, Index steps) {
  const double alpha = SpreadOptions().alpha;
  Matrix weights = dense_weights(points, sigma);
  const Vector scales = weights.colwise().sum().cwiseSqrt().cwiseInverse();
  weights = scales.asDiagonal() * weights * scales.asDiagonal();
  Matrix scores = known;
  for (Index step = 0; step < steps; ++step) {
    scores = alpha * (weights * scores).eval() + (1 - alpha) * known;
  }
  return rows_of_sum_one(scores);
}

// A strip 40 sigma long, whose first rows are near one end. Far from them, F falls below 1e-50.
Matrix strip() {
  Matrix points = 0.5 * normal_matrix(2000, 2, 1);
  points.col(0) = Vector::LinSpaced(2000, 0, 40);
  return points;
}

TEST(SpreadLabels, RowsFarFromTheLabelsAreAsAccurateAsNearOnes) {
  const Matrix points = strip();
  const Matrix known = Matrix::Identity(2000, 3);
  const Matrix expected = dense_spreading(points, known, 1, 6);
  for (const int count : {1, 3}) {
    const ScopedThreads scope(count);
    const Spreading found = spread_labels(points, known, {}, {.change = 0, .max_steps = 6});
    EXPECT_EQ(found.steps, 6);
    EXPECT_FALSE(found.settled);
    EXPECT_LT(largest_difference(found.distributions, expected), 1e-6);
  }
}

TEST(SpreadLabels, ALabelledOutlierAndRepeatedPointsChangeNothingInTheAccuracy) {
  const Matrix points = stack(on_first_axis({-9, 1, 1, 52}, 2), strip().topRows(1500));
  const Matrix known = Matrix::Identity(points.rows(), 2);
  const Spreading found = spread_labels(points, known, {});
  EXPECT_TRUE(found.settled);
  EXPECT_LT(largest_difference(found.distributions, dense_spreading(points, known, 1, found.steps)),
            1e-6);
}

TEST(SpreadLabels, APointThatNoLabelReachesHasZerosAndAWarning) {
  const Spreading found = spread_labels(on_first_axis({0, 1, 100}, 1), Matrix::Identity(3, 1), {});
  EXPECT_EQ(found.distributions, on_first_axis({1, 1, 0}, 1));
  EXPECT_THAT(found.warnings, ::testing::ElementsAre(::testing::HasSubstr("row 2")));
}

TEST(ExtendLabels, FarQueriesAreAsAccurateAsNearOnes) {
  const Matrix points = normal_matrix(3000, 2, 1);
  const Matrix rows = rows_of_sum_one(normal_matrix(3000, 3, 2).cwiseAbs());
  const Matrix queries = 6 * normal_matrix(1000, 2, 3);
  const Extension found = extend_labels(points, rows, queries, {});
  EXPECT_TRUE(found.warnings.empty());
  const Matrix expected = rows_of_sum_one(dense_kernel(queries, points, 1) * rows);
  EXPECT_LT(largest_difference(found.distributions, expected), 1e-6);
}

TEST(ExtendLabels, AQueryBeyondAllWeightsTakesTheNearestLabelledRow) {
  const Extension found = extend_labels(on_first_axis({0, 1, 2}, 1), Matrix::Identity(3, 2),
                                        on_first_axis({-1e3, 1e3}, 1), {});
  EXPECT_EQ(found.distributions, Matrix::Identity(2, 2));
  EXPECT_THAT(found.warnings, ::testing::ElementsAre(::testing::HasSubstr("too far")));
}

TEST(SpreadLabels, BadInputIsRefused) {
  const Matrix points = on_first_axis({0, 1}, 1);
  const Matrix known = Matrix::Identity(2, 2);
  EXPECT_THAT([&] { spread_labels(points, known, {}, {.alpha = 1}); }, is_refused("alpha is 1"));
  EXPECT_THAT([&] { spread_labels(points, -known, {}); }, is_refused("negative"));
  EXPECT_THAT([&] { spread_labels(points, 0 * known, {}); }, is_refused("all zero"));
  EXPECT_THAT([&] { spread_labels(points, known.topRows(1), {}); }, is_refused("must have 2"));
  EXPECT_THAT([&] { extend_labels(points, known, known, {}); }, is_refused("2 columns"));
}

}  // namespace
}  // namespace fiedler::testing
