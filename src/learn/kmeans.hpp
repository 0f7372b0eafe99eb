// Weighted k-means: greedy k-means++ seeds (Arthur and Vassilvitskii, 2007) and Lloyd's iteration.
//
// On a large input the restarts run on a small weighted sample, drawn by sensitivity so that it
// misses no small, distant cluster (Bachem, Lucic and Krause, 2017). Only the best of them is then
// finished on all points.
#pragma once

#include <cstdint>

#include "core/memory.hpp"
#include "core/ranks/row_space.hpp"

namespace fiedler {

struct KMeans {
  Indices labels;
  Matrix centres;      ///< as columns
  double inertia = 0;  ///< the weighted sum of squared distances to the centres
};

/// Points are rows, and weights are positive. A cluster is empty only if fewer than k points
/// differ. Ranks that share the points each get the whole sample.
///
/// The random choices follow the points' `numbers`, by default their rows. So neither the order of
/// the points nor their ranks change the result.
KMeans kmeans(const Matrix& points, const Vector& weights, Index k, int restarts,
              std::uint64_t seed, const RowSpace& space = {}, Indices numbers = {});

}  // namespace fiedler
