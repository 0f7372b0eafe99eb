// The map from the user's columns to the coordinates in which neighbours are sought:
//
//   y = basis * (factors .* (x - centre)).
//
// For the cosine metric, the point is scaled to length 1 before the basis and again after it.
#pragma once

#include "fiedler/auto_graph.hpp"
#include "neighbors/point_set.hpp"

namespace fiedler {

struct Projection {
  Metric metric = Metric::euclidean;
  Vector centre;
  Vector factors;
  Matrix basis;  ///< a row for each principal component; none if the columns are kept

  [[nodiscard]] Index dimensions() const { return basis.rows() > 0 ? basis.rows() : centre.size(); }

  /// Many coordinates are kept in single precision, which halves their memory.
  [[nodiscard]] static bool is_single(Index dimensions) { return dimensions > 16; }

  [[nodiscard]] PointSet apply(const Points& points, std::string_view what) const;
};

Projection fit_projection(const Points& points, const AutoGraphOptions& options);

}  // namespace fiedler
