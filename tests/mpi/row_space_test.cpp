#include "core/ranks/row_space.hpp"

#include "mpi/shares.hpp"
#include "support/clouds.hpp"

namespace fiedler::testing {
namespace {

class RowSpaces : public Sharded {};
INSTANTIATE_TEST_SUITE_P(Shares, RowSpaces, all_shares());

TEST_P(RowSpaces, InnerProductsAndExtremesAreThoseOfAllRows) {
  const RowSpace space(world());
  const Matrix all = normal_matrix(101, 3, 1);
  const Matrix rows = own(all);
  EXPECT_TRUE(space.inner_products(rows, rows).isApprox(all.transpose() * all, 1e-14));
  EXPECT_EQ(space.max_of(rows), all.maxCoeff());
  EXPECT_EQ(space.min_of(rows), all.minCoeff());
  EXPECT_NEAR(space.mean_of(rows), all.mean(), 1e-15);
  EXPECT_EQ(space.offset(rows.rows()), share(all.rows()).first);
  EXPECT_EQ(space.first_row(rows), all.row(0).transpose());
}

TEST_P(RowSpaces, NormsNeitherOverflowNorUnderflow) {
  const Matrix all = normal_matrix(101, 2, 1);
  for (const double scale : {1e-250, 1.0, 1e250}) {
    const Vector norms = RowSpace(world()).column_norms(scale * own(all)) / scale;
    EXPECT_TRUE(norms.isApprox(all.colwise().norm().transpose(), 1e-14)) << scale;
  }
}

}  // namespace
}  // namespace fiedler::testing
