// How much more than a random vector of the same norm a given one makes a fast sum err.
//
// The error matrix hardly varies within a cell as wide as the method's resolution, so the error
// follows the norm of the sums of x over such cells. For a random x that is |x|. For a wave it is
// larger by the root of the points in a cell, although the wave's own sums may cancel. The cells
// share a few counters, with random signs, which keeps that norm (Alon, Matias and Szegedy, 1996).
#pragma once

#include <cstdint>
#include <vector>

#include "core/ordering.hpp"
#include "summation/cloud.hpp"

namespace fiedler {

class Coherence {
 public:
  /// For vectors on the slots of the cloud.
  Coherence(const Cloud& cloud, const Ordering& ordering, double resolution);

  /// At least 1. `norm` is that of the vector over the points.
  [[nodiscard]] double error_factor(const Eigen::Ref<const Vector>& x, double norm) const;

 private:
  double worst_wave_;                    // its error, over that of the average frequency
  std::vector<std::uint16_t> counters_;  // of each slot; those in the upper half count negatively
};

}  // namespace fiedler
