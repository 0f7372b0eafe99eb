// Giving each rank a region of space, so that few boxes and few near pairs span two ranks.
#pragma once

#include <functional>
#include <limits>

#include "core/ranks/placement.hpp"
#include "core/ranks/route.hpp"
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

  /// Of a row, another rank, and the least squared distance that the row can have from that rank's
  /// points, which is infinite if it has none.
  using Wanted = std::function<bool(std::int32_t row, int host, double square)>;

  /// Sends the rows from `next` on to the ranks where they are wanted. It stops after the row that
  /// brings the visits to `most`, and moves `next` past it. All ranks call it together.
  [[nodiscard]] Route visits(const View& points, Index& next, const Wanted& wanted,
                             Index most = std::numeric_limits<Index>::max()) const;

 private:
  [[nodiscard]] double least_square(int rank, const View& points, Index row) const;

  Ranks ranks_;
  Matrix corners_;  // a column for each rank: the low corner, then the high one
};

}  // namespace fiedler
