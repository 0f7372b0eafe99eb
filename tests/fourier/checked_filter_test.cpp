// The error that `checked_filter` reports, against dense eigenpairs.
#include "core/dense.hpp"
#include "fiedler/filter.hpp"
#include "support/reference.hpp"
#include "support/sparse.hpp"

namespace fiedler::testing {
namespace {

TEST(CheckedFilter, MeasuresTheErrorOfTheUncheckedResult) {
  const SparseMatrix matrix = grid_laplacian({12, 11});
  const auto [values, vectors] = symmetric_spectrum(Matrix(matrix));
  const FourierTransform transform = gft(matrix, {.alpha = 0.5});
  const Vector x = normal_matrix(matrix.rows(), 1, 1);
  for (const double time : {0.01, 5.0}) {
    const Vector exact = vectors * heat(time).real(values).cwiseProduct(vectors.transpose() * x);
    const CheckedFiltered found = checked_filter(transform, x, heat(time));
    EXPECT_LT(relative_error(found.y, filter(transform, x, heat(time))), 1e-14);
    EXPECT_TRUE(found.measured);
    EXPECT_NEAR(found.error, relative_error(found.y, exact), 0.01);
    EXPECT_EQ(found.warnings.size(), time > 1 ? 1U : 0U);
  }
}

}  // namespace
}  // namespace fiedler::testing
