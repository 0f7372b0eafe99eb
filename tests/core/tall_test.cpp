// The products of tall blocks, against Eigen's.
#include "core/tall.hpp"

#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

void check_products(Index rows, Index v_columns, Index w_columns) {
  const Matrix v = normal_matrix(rows, v_columns, 1);
  const Matrix w = normal_matrix(rows, w_columns, 2);
  const Matrix c = normal_matrix(v_columns, w_columns, 3);
  EXPECT_LT(largest_difference(inner_products(v, w), v.transpose() * w), 1e-10);

  Matrix result = w;
  const Matrix gram = subtract_product(v, c, result);
  EXPECT_LT(largest_difference(result, w - v * c), 1e-13);
  EXPECT_LT(relative_error(gram, result.transpose() * result), 1e-13);

  if (w_columns > v_columns) return;
  result = v;
  transform_columns(result, c);
  EXPECT_LT(largest_difference(result.leftCols(w_columns), v * c), 1e-13);
}

TEST(Tall, ProductsMatchDenseOnesForEveryTileShape) {
  for_each_instruction_set([] {
    for (const Index rows : {1, 13, 9001}) {
      for (const Index v_columns : {1, 2, 3, 9}) {
        for (const Index w_columns : {1, 2, 3, 7}) check_products(rows, v_columns, w_columns);
      }
    }
  });
}

}  // namespace
}  // namespace fiedler::testing
