// How much more than a random vector of the same norm a given one makes a fast sum err.
//
// The error matrix hardly varies within a cell as wide as the method's resolution, so the error
// follows the norm of the sums of x over such cells. For a random x that is |x|. For a wave it is
// larger by the root of the points in a cell, although the wave's own sums may cancel. The cells
// share a few counters, with random signs, which keeps that norm (Alon, Matias and Szegedy, 1996).
//
// Cells that hold one point, as on a lattice, show no wave. It shows in the autocorrelation of x:
// the products x_i x_j of pairs of points at the same offset tend to have the same sign.
#pragma once

#include <cstdint>
#include <vector>

#include "core/ordering.hpp"
#include "summation/cloud.hpp"

namespace fiedler {

class Coherence {
 public:
  /// For vectors on the slots of the cloud, which are zero at all points after the first `sources`.
  Coherence(const Cloud& cloud, const Ordering& ordering, double resolution, Index sources);

  /// At least 1. `norm` is that of the vector over the points.
  [[nodiscard]] double error_factor(const Eigen::Ref<const Vector>& x, double norm) const;

 private:
  struct Pair {
    std::int32_t first;
    std::int32_t second;
    std::uint16_t counter;  // of the offset between these two slots
  };

  void sample_pairs(const Cloud& cloud, const Ordering& ordering, double resolution, Index sources);

  /// About the share of the squared norm that is not white noise, from 0 to 1.
  [[nodiscard]] double correlated_share(const Eigen::Ref<const Vector>& x, double norm) const;

  double worst_on_line_;  // the worst wave's error, over that of the average frequency
  double worst_wave_;     // the same in the cloud's dimensions
  std::vector<std::uint16_t> counters_;  // of each slot; those in the upper half count negatively
  std::vector<Pair> pairs_;
};

}  // namespace fiedler
