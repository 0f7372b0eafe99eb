// What an AutoGraph holds. Its tasks work on the sites, which are the distinct points.
#pragma once

#include <functional>
#include <mutex>

#include "graph/raw/projection.hpp"

namespace fiedler {

struct RawGraph {
  Projection projection;
  PointSet sites;
  Ordering ordering;  ///< a slot for each site
  GraphChoice choice;

  std::optional<KernelGraph> kernel;  ///< if it is set, all that follows is empty

  /// Between sites, times the roots of their numbers of copies. It is connected.
  std::shared_ptr<const SparseMatrix> weights;

  Vector inner_volumes;   ///< what the edges among each site's copies add to its degree
  Vector reaches;         ///< the distance to each site's last neighbour
  bool has_tail = false;  ///< whether that neighbour lies beyond the weights' radius
  double dimension = 0;   ///< intrinsic, at that scale

  /// Sets `sites` and `ordering`, by the projection.
  void find_sites(const Points& points);

  /// The weights without the copies' factors, each raised to exp(-4 r^2 / radius(i, j)^2). The
  /// graph's own bring out gaps, and so also those that the sample has by chance.
  [[nodiscard]] SparseMatrix widened(const std::function<double(Index, Index)>& radius) const;

  [[nodiscard]] Vector volumes() const {
    return *weights * Vector::Ones(weights->cols()) + inner_volumes;
  }

  mutable std::once_flag expanded;
  mutable std::optional<SparseGraph> on_nodes;
};

}  // namespace fiedler
