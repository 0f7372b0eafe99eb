// The SIMD kernels of the searches for neighbours, against plain sums and a plain sort.
#include "fiedler/neighbors.hpp"

#include <algorithm>

#include "neighbors/kernels.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

TEST(Neighbors, SquaresMatchPlainSumsForEveryLength) {
  for_each_instruction_set([] {
    for (Index length = 1; length < 70; ++length) {
      const Matrix pair = normal_matrix(length, 2, 1);
      const Eigen::MatrixXf rough = pair.cast<float>();
      const double expected = (pair.col(0) - pair.col(1)).squaredNorm();
      EXPECT_NEAR(
          long_square_between(Scaled<double>{pair.data()}, Scaled<double>{&pair(0, 1)}, length),
          expected, 1e-12);
      const Matrix widened = 0.75 * rough.cast<double>();
      const Scaled<float> second{&rough(0, 1), 0.75};
      const double square = long_square_between(Scaled<double>{widened.data()},
                                                Scaled<double>{&widened(0, 1)}, length);
      EXPECT_EQ(long_square_between(Scaled<double>{widened.data()}, second, length), square);
      EXPECT_EQ(long_square_between(Scaled<float>{rough.data(), 0.75}, second, length), square);
      EXPECT_NEAR(rough_square_between(rough.data(), &rough(0, 1), length), expected, 1e-4);
    }
  });
}

TEST(Neighbors, BlocksFindTheSmallestDistances) {
  const Matrix points = normal_matrix(421, 19, 2);
  constexpr Index k = 6;
  Matrix expected(points.rows(), k);
  for (Index row = 0; row < points.rows(); ++row) {
    Vector distances = (points.rowwise() - points.row(row)).rowwise().norm();
    std::ranges::sort(distances);
    expected.row(row) = distances.segment(1, k);
  }
  for_each_instruction_set([&] {
    const Neighbors found =
        nearest_neighbors(points, {.neighbors = k, .method = NeighborMethod::blocks});
    EXPECT_LT(largest_difference(found.distances, expected), 1e-14);
  });
}

// 351 points make one cell, and 700 make three, all of which each point then visits.
TEST(Neighbors, CellsThatAreAllVisitedGiveTheExactLists) {
  for (const Index count : {351, 700}) {
    const Matrix points = normal_matrix(count, 19, 3);
    for (const Index k : {1, 8, 15, 41}) {
      const Neighbors exact =
          nearest_neighbors(points, {.neighbors = k, .method = NeighborMethod::tree});
      for_each_instruction_set([&] {
        const Neighbors found = nearest_neighbors(
            points, {.neighbors = k, .method = NeighborMethod::cells, .recall = 0.99999});
        EXPECT_EQ(found.method, NeighborMethod::cells);
        EXPECT_TRUE(found.indices == exact.indices);
      });
    }
  }
}

}  // namespace
}  // namespace fiedler::testing
