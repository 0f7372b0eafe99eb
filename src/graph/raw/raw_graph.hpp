// What an AutoGraph holds. Its tasks work on the sites, which are the distinct points.
#pragma once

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

  Vector inner_volumes;  ///< what the edges among each site's copies add to its degree
  Vector radii;          ///< of the self-tuning weights
  double dimension = 0;  ///< intrinsic, at the scale of the radii

  /// Sets `sites` and `ordering`, by the projection.
  void find_sites(const Points& points);

  [[nodiscard]] Vector volumes() const {
    return *weights * Vector::Ones(weights->cols()) + inner_volumes;
  }

  mutable std::once_flag expanded;
  mutable std::optional<SparseGraph> on_nodes;
};

}  // namespace fiedler
