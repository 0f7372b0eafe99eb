// Bounding boxes over runs of consecutive points, for searches that answer with runs, which the
// SIMD kernels can stream. It works for any order that keeps near points together.
#pragma once

#include <vector>

#include "core/parallel.hpp"
#include "summation/pairs/kernels.hpp"

namespace fiedler {

class RunTree {
 public:
  /// Over `rows` of the cloud, which must outlive the tree.
  RunTree(const PaddedCloud& cloud, Range rows, Index leaf_size);

  /// Lowers `nearest` to the r^2 / sigma^2 of the nearest other point in the tree.
  void find_nearest(Index row, double& nearest) const;

  /// Tells the tree how far each point reaches, as r^2 / sigma^2.
  void set_reaches(const Vector& reaches);

  /// Appends runs that hold every earlier point which reaches `row` or is within `reach` of it.
  /// A run that touches the last of `runs` is joined to it.
  void find_earlier(Index row, double reach, std::vector<Run>& runs) const;

 private:
  // Node 1 is the root, and node i has the children 2 i and 2 i + 1.
  [[nodiscard]] Range rows_of(Index node) const;
  [[nodiscard]] double least_square(Index node, const double* point) const;
  void nearest_below(Index node, Index row, const double* point, double& nearest) const;
  void earlier_below(Index node, Index row, const double* point, double reach,
                     std::vector<Run>& runs) const;

  const PaddedCloud* cloud_;
  Range rows_;
  Index leaf_size_;
  Index leaves_;
  Matrix boxes_;  // a column for each node: the low corner, then the high one
  Vector reaches_;
};

/// Reorders `rows` by median splits along the longest side, so that the nodes of a RunTree with
/// this leaf size are those of a k-d tree.
void sort_for_run_tree(const ConstBlock& points, Index leaf_size, Indices& rows);

}  // namespace fiedler
