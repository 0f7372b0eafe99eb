// How the distances between a cloud's points are distributed, from a sample of its pairs.
#pragma once

#include "summation/cloud.hpp"

namespace fiedler {

class PairCensus {
 public:
  explicit PairCensus(const Cloud& cloud);

  /// About how many other points lie within a distance of a point, in units of sigma.
  [[nodiscard]] double within(double distance) const;

  /// About |K x| / |x| for a random x of mean zero.
  [[nodiscard]] double gain() const { return gain_; }

 private:
  int dimensions_;
  double scale_;       // from sampled pairs to neighbours of a point
  Vector cumulative_;  // the sampled pairs up to each bin's upper edge
  double gain_;
};

}  // namespace fiedler
