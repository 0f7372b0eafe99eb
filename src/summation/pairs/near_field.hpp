// Exact weights in the rows and columns of the "loose" points, up to a cut-off. Loose points are
// those that no fast method serves well: outliers, sparse tails, and all points of a narrow kernel.
#pragma once

#include <optional>
#include <vector>

#include "core/disjoint_sets.hpp"
#include "core/parallel.hpp"
#include "core/sparse_rows.hpp"
#include "summation/pairs/kernels.hpp"

namespace fiedler {

/// The leaf size that the loose points must be sorted for, by sort_for_run_tree.
inline constexpr Index loose_leaf_size = 8;

struct Cutoff {
  double decay = 0;  ///< a pair is dropped if its weight is below exp(-decay); see Profile::reach

  /// Adds the decay at each loose point's nearest neighbour to its cut-off. What is dropped is
  /// then small beside the point's own degree, however small that is.
  bool relative = false;
};

class NearField {
 public:
  /// The loose points are those from `first_loose` on. Linked points are united in `links`, unless
  /// it is null.
  NearField(PaddedCloud cloud, Index first_loose, Cutoff cutoff, DisjointSets* links);

  /// y += W x, with W zero on its diagonal and between points that are not loose.
  void add_product(const ConstBlock& x, Block y) const;

 private:
  [[nodiscard]] std::span<const Run> runs_of(Index loose) const;
  void find_runs(Cutoff cutoff);
  void scan_pairs(DisjointSets* links);
  void add_from_runs(const ConstBlock& x, Block y) const;

  PaddedCloud cloud_;
  Index first_loose_;
  Vector reaches_;

  // For each loose point, runs that hold its earlier partners.
  std::vector<Run> runs_;
  std::vector<Index> run_starts_{0};
  Index longest_row_ = 0;
  std::vector<Range> shares_;

  // The weights themselves replace the runs if they are few.
  std::optional<SparseRows> stored_;
  ScratchPool scratch_;
};

/// Predicted nanoseconds of one product for each point, with this many pairs to a point.
double near_field_point_ns(double pairs, const Profile& profile, int dimensions);

}  // namespace fiedler
