#include "graph/neighbor_weights.hpp"

#include <numeric>

#include "core/check.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {

void check_knn_size(Index points, Index neighbors) {
  const double entries = 2 * static_cast<double>(points) * static_cast<double>(neighbors);
  if (entries > std::numeric_limits<int>::max()) {
    refuse("neighbors is {}; for {} points it must be at most {}, or the graph cannot be indexed",
           neighbors, points, std::numeric_limits<int>::max() / 2 / points);
  }
  check_memory(36 * entries, "the neighbour graph", "ask for fewer neighbours");
}

// Eigen's sum grows its result by doubling, which would set the peak of the memory.
SparseMatrix mean_of_arcs(const SparseMatrix& arcs) {
  const SparseMatrix mirror = sparse_algebra::transposed(arcs);
  const Index n = arcs.rows();
  const double row_ns = 10 * static_cast<double>(arcs.nonZeros()) / static_cast<double>(n);
  SparseMatrix mean(n, n);
  int* starts = mean.outerIndexPtr();
  for_each_share(n, row_ns, [&](Range rows) {
    for (Index row = rows.begin; row < rows.end; ++row) {
      int count = 0;
      for_each_joint_entry(arcs, mirror, row, [&](Index, double, double) { ++count; });
      starts[row + 1] = count;
    }
  });
  std::partial_sum(starts, starts + n + 1, starts);
  sparse_algebra::allocate_entries(mean, starts[n]);
  for_each_share(n, row_ns, [&](Range rows) {
    for (Index row = rows.begin; row < rows.end; ++row) {
      int next = starts[row];
      for_each_joint_entry(arcs, mirror, row, [&](Index column, double there, double back) {
        mean.innerIndexPtr()[next] = static_cast<int>(column);
        mean.valuePtr()[next++] = (there + back) / 2;
      });
    }
  });
  return mean;
}

}  // namespace fiedler
