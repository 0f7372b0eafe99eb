// Exact summation over all pairs, tile by tile, in linear memory and any dimension.
#pragma once

#include "core/disjoint_sets.hpp"
#include "core/sampling.hpp"
#include "summation/fast_sum.hpp"
#include "summation/pairs/kernels.hpp"

namespace fiedler {

/// The kernel matrix of a cloud less its diagonal. Each pair is evaluated once for a whole block.
class DirectSum final : public FastSum {
 public:
  explicit DirectSum(const Cloud& cloud) : FastSum(cloud), cloud_(cloud) {
    order_ = all_rows(cloud.size());
  }

  void multiply(ConstBlock x, Block y) const override;

  /// Of the graph of the weights that do not underflow.
  [[nodiscard]] Partition components() const;

 private:
  PaddedCloud cloud_;
};

/// y_i = sum_j K(target i - source j) x_j.
Matrix direct_sums(const PaddedCloud& targets, const PaddedCloud& sources, const ConstBlock& x);

/// The weights between each of a few targets, as columns, and all sources.
Matrix kernel_columns(const PaddedCloud& targets, const PaddedCloud& sources);

}  // namespace fiedler
