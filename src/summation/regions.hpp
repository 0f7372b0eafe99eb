// Giving each rank a region of space, so that few boxes and few near pairs span two ranks.
#pragma once

#include "core/ranks/placement.hpp"
#include "fiedler/kernel.hpp"
#include "fiedler/ranks.hpp"

namespace fiedler {

/// Moves the points into regions with about equally many. Equal points share a rank. With one
/// window only its columns count; several have no regions in common, so the points keep their
/// ranks.
Placement place_points(const Ranks& ranks, const View& points, const Windows& windows = {});

/// The bounding box of each rank's points.
class Regions {
 public:
  Regions(const Ranks& ranks, const View& points);

  /// The least squared distance from a point to those of a rank; infinite if that has none.
  [[nodiscard]] double least_square(int rank, const View& points, Index row) const;

 private:
  Matrix corners_;  // a column for each rank: the low corner, then the high one
};

}  // namespace fiedler
