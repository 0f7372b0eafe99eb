// The C++ readers of graphs and matrices. The formats themselves are tested from Python.
#include "fiedler/sparse_io.hpp"
#include "io/scratch.hpp"

namespace fiedler {
namespace {

using SparseFile = Scratch;

TEST_F(SparseFile, AnEdgeListGivesItsGraphAndTheNamesInOrder) {
  const std::filesystem::path path = file("cy,ann,2\nann,bob,3\n");
  EXPECT_THAT(read_sparse(path).nodes, testing::ElementsAre("ann", "bob", "cy"));
  EXPECT_EQ(rows_of(read_graph(path).degrees()), (Rows{{5}, {3}, {2}}));
  EXPECT_EQ(rows_of(read_graph(path, {.directed = true}).degrees()), (Rows{{3}, {0}, {2}}));
}

TEST_F(SparseFile, AMatrixKeepsTheDiagonalThatAGraphDrops) {
  const std::filesystem::path path =
      file("%%MatrixMarket matrix coordinate integer symmetric\n2 2 2\n1 1 7\n2 1 2147483648\n");
  EXPECT_EQ(rows_of(read_matrix(path)), (Rows{{7, 2147483648}, {2147483648, 0}}));
  const SparseInput input = read_sparse(path);
  EXPECT_EQ(input.kind, InputKind::graph);
  EXPECT_EQ(input.self_loops, 1);
  EXPECT_EQ(rows_of(input.matrix), (Rows{{0, 2147483648}, {2147483648, 0}}));
}

}  // namespace
}  // namespace fiedler
