// Merging equal rows, against an ordered map and sums row by row.
#include "core/repeats.hpp"

#include <map>

#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

// Rounding makes repeats, and zeros of either sign.
Matrix rounded_cloud() { return (30 * normal_matrix(50'000, 2, 1)).array().round(); }

TEST(Repeats, EqualRowsShareTheSlotOfTheFirst) {
  const Matrix points = rounded_cloud();
  std::map<std::pair<double, double>, std::int32_t> seen;
  Indices expected;
  for (const auto row : points.rowwise()) {
    const auto next = static_cast<std::int32_t>(seen.size());
    expected.push_back(seen.try_emplace({row[0], row[1]}, next).first->second);
  }
  EXPECT_EQ(merge_equal_rows(points).slot_of_node(), expected);
}

TEST(Repeats, ASlotGetsTheSumOfItsNodesInWholeAndShortBlocks) {
  const Ordering merged = merge_equal_rows(rounded_cloud());
  for (const Index rows : {merged.nodes(), merged.nodes() / 3}) {
    const Matrix x = normal_matrix(rows, 2, 2);
    Matrix expected = Matrix::Zero(merged.slots(), x.cols());
    for (Index i = 0; i < rows; ++i) expected.row(merged.slot_of_node()[i]) += x.row(i);
    Matrix sums(merged.slots(), x.cols());
    merged.collapse(x, sums);
    EXPECT_LE(relative_error(sums, expected), 1e-15);
  }
}

}  // namespace
}  // namespace fiedler::testing
