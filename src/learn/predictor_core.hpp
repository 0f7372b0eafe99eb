// What a Predictor holds, and saves.
#pragma once

#include "graph/raw/projection.hpp"

namespace fiedler {

struct PredictorCore {
  Projection projection;
  PointSet sites;
  Index neighbors = 1;

  /// One of these has a row for each site, and the other none.
  Labels labels{};
  Matrix coordinates{};

  Vector gains{};  ///< 1 / (1 - lambda) for each coordinate, which undoes the averaging
};

}  // namespace fiedler
