// Exact weights in the rows and columns of the "loose" points, up to a cut-off. Loose points are
// those that no fast method serves well: outliers, sparse tails, and all points of a narrow kernel.
//
// If ranks share the cloud, a loose point is a guest of each rank whose region it reaches. The host
// sums both ways, so an outlier travels to a clump, and never the clump to the outlier.
#pragma once

#include <optional>
#include <vector>

#include "core/disjoint_sets.hpp"
#include "core/parallel.hpp"
#include "core/ranks/route.hpp"
#include "core/sparse_rows.hpp"
#include "summation/pairs/kernels.hpp"
#include "summation/pairs/run_tree.hpp"

namespace fiedler {

/// Beyond this the weights are evaluated anew in each product.
inline constexpr Index most_stored_pairs_a_point = 64;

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
  /// it is null; it grows by an element for each guest.
  NearField(PaddedCloud cloud, Index first_loose, Cutoff cutoff, DisjointSets* links,
            const Ranks& ranks = {});

  /// On which the guests come. Null on one rank.
  [[nodiscard]] const Route* guests() const { return guests_ ? &*guests_ : nullptr; }

  /// y += W x, with W zero on its diagonal and between points that are not loose.
  void add_product(const ConstBlock& x, Block y) const;

 private:
  using Trees = std::array<RunTree, 2>;  // of the points that are not loose, and of the others

  [[nodiscard]] std::span<const Run> runs_of(Index loose) const;
  template <class Search>
  void for_each_loose(Range rows, const Search& search) const;
  void find_reaches(Cutoff cutoff, const Trees& trees);
  void receive_guests(bool each_pair_once);
  void find_runs(Trees& trees);
  void find_weights(const PairKernels& kernels, Index loose, double* weights) const;
  void scan_pairs(DisjointSets* links);
  void add_with_guests(const ConstBlock& x, Block y) const;
  void add_from_runs(const ConstBlock& x, Block y) const;

  PaddedCloud cloud_;  // the guests follow this rank's own points
  Index first_loose_;
  Index first_guest_;
  Index first_from_above_;  // of the guests from higher ranks
  Ranks ranks_;
  std::optional<Route> guests_;
  Vector reaches_;

  // For each loose point, runs that hold its earlier partners.
  std::vector<Run> runs_;
  std::vector<Index> run_starts_{0};
  Index longest_row_ = 0;
  std::vector<Range> shares_;

  // The weights themselves replace the runs if they are few.
  std::optional<SparseRows> stored_;
  ScratchPool scratch_;
  ScratchPool guest_scratch_;
};

/// Predicted nanoseconds of one product for each point, with this many pairs to a point.
double near_field_point_ns(double pairs, const Profile& profile, int dimensions);

}  // namespace fiedler
