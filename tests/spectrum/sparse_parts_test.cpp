// The parts of the sparse eigensolvers: the survey, the filter, the factor and the slices.
#include "core/dense.hpp"
#include "core/sparse_product.hpp"
#include "core/uninterruptible.hpp"
#include "krylov/chebyshev.hpp"
#include "spectrum/methods/polynomial.hpp"
#include "spectrum/sparse/slicing.hpp"
#include "support/reference.hpp"
#include "support/sparse.hpp"

#include <future>

namespace fiedler::testing {
namespace {

TEST(ChebyshevSeries, IsThePolynomialOfTheMatrix) {
  const SparseMatrix matrix = grid_laplacian({9, 7});
  const SparseProduct product(matrix);
  const auto [values, vectors] = symmetric_spectrum(Matrix(matrix));
  const Eigen::ArrayXd angles = ((values.array() - 4) / 5).acos();
  const Matrix x = normal_matrix(63, 3, 1);
  std::vector<double> coefficients;
  Vector response = Vector::Zero(63);
  for (const double coefficient : {0.3, -1.0, 0.0, 2.0, 0.5, -0.7}) {
    response.array() += coefficient * (static_cast<double>(coefficients.size()) * angles).cos();
    coefficients.push_back(coefficient);
    const Matrix expected = vectors * response.asDiagonal() * (vectors.transpose() * x);
    EXPECT_LT(relative_error(ChebyshevSeries(product, {-1, 9}, coefficients).apply(x), expected),
              1e-13);
  }
}

TEST(DensitySurvey, BracketsTheWantedEigenvalues) {
  for (const std::vector<Index>& sides : {std::vector<Index>{3000}, {70, 60}, {17, 16, 15}}) {
    const SparseProduct product(grid_laplacian(sides));
    const Vector values = grid_spectrum(sides);
    for (const Index count : {10, 200}) {
      const SpectrumSketch sketch =
          DensitySurvey(product, Matrix(values.size(), 0), count, 0).refine(10'000);
      EXPECT_TRUE(sketch.resolved);
      EXPECT_GT(sketch.cutoff, values[count - 1]);
      EXPECT_LT(sketch.cutoff, values[2 * count + 40]);
      EXPECT_NEAR(sketch.lowest, 0, 0.3 * sketch.cutoff);
      EXPECT_NEAR(sketch.highest, values.maxCoeff(), 0.2);
    }
  }
}

TEST(DensitySurvey, DoesNotTakeSoftMaterialForOneEigenvalue) {
  SparseMatrix matrix = grid_laplacian({60, 60});
  for (Index row = 0; row < matrix.rows(); row += 20) matrix.coeffRef(row, row) += 1e7;
  const SparseProduct product(matrix);
  const SpectrumSketch sketch = DensitySurvey(product, Matrix(3600, 0), 20, 0).refine(200);
  EXPECT_TRUE(!sketch.resolved || sketch.cutoff < 1) << sketch.cutoff;
}

// The largest cube has fronts that go to BLAS.
TEST(ShiftedInverse, SolvesAndCountsEigenvalues) {
  for (const std::vector<Index>& sides : {std::vector<Index>{23, 19}, {13, 12, 11}, {25, 24, 23}}) {
    const SparseMatrix matrix = grid_laplacian(sides);
    const Matrix b = normal_matrix(matrix.rows(), 11, 1);
    ShiftedInverse inverse(matrix, nullptr);
    const auto expect_solves = [&](double shift) {
      for_each_instruction_set([&] {
        for (const Index columns : {1, 8, 11}) {
          const Matrix x = -inverse.apply(b.leftCols(columns));
          EXPECT_LT(relative_error(matrix * x - shift * x, b.leftCols(columns)), 1e-9);
        }
      });
    };
    for_each_instruction_set([&] { ASSERT_TRUE(inverse.factor(-0.1)); });
    expect_solves(-0.1);
    EXPECT_FALSE(inverse.factor(0.7));
    inverse.dissect();
    EXPECT_EQ(inverse.factor_indefinite(0.7), (grid_spectrum(sides).array() < 0.7).count());
    expect_solves(0.7);
    ASSERT_TRUE(inverse.factor(-2));
    expect_solves(-2);
  }
}

TEST(Slicing, FindsEachCopyOnceAcrossTheCuts) {
  constexpr Index count = 260;
  const SparseMatrix matrix = grid_laplacian({60, 60});  // most values are double
  const SparseProduct product(matrix);
  const Matrix constant = Matrix::Constant(3600, 1, 1.0 / 60);
  const EigsOptions options;
  const Pencil pencil{product, nullptr, {0, 8}, constant, count, options};
  DensitySurvey survey(product, constant, count, 0);
  ShiftedInverse inverse(matrix, nullptr);
  const std::optional<Found> found =
      sliced_pairs(pencil, inverse, bounded_sketch(pencil, survey, 1000));
  ASSERT_TRUE(found);
  const Vector expected = grid_spectrum({60, 60}).segment(1, count);
  const Matrix vectors = found->pairs.vectors.rightCols(count);
  EXPECT_LT(largest_difference(found->pairs.values, expected), 1e-11);
  EXPECT_LT((matrix * vectors - vectors * expected.asDiagonal()).colwise().norm().maxCoeff(),
            1e-8 * expected[count - 1]);
  EXPECT_LT(distance_from_orthonormal(found->pairs.vectors), 1e-11);
}

TEST(Uninterruptible, WorkIsLeftBehindWhenTheUserStops) {
  const auto release = std::make_shared<std::promise<void>>();
  const auto wait = [release, released = release->get_future().share()] { released.wait(); };
  {
    const Monitor monitor([](const Progress&) { throw Interrupted(); });
    EXPECT_THROW(run_uninterruptible(1e12, wait), Interrupted);
  }
  release->set_value();
  EXPECT_EQ(run_uninterruptible(1e12, [] { return 7; }), 7);
}

}  // namespace
}  // namespace fiedler::testing
