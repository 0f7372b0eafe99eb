// Gaussian noise that an end of an integer range has cut off. That moves a sample's mean away from
// the end, by 0.4 deviations at the end itself.
#pragma once

#include "denoise/pixels.hpp"

namespace fiedler::denoising {

class Clipping {
 public:
  /// An end counts if about as many samples lie on it as such noise would put there. Counts of
  /// photons, or a few black pixels, do not pass for it.
  Clipping(const Pixels& image, const Survey& found, double noise);

  /// From the means of clipped samples to their levels, and back.
  void undo(Plane& values) const;
  void apply(Plane& values) const;

 private:
  double noise_;
  double low_ = -INFINITY;
  double high_ = INFINITY;
};

}  // namespace fiedler::denoising
