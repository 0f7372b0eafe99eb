// Point clouds for trials and benchmarks.
#pragma once

#include <cstdint>
#include <string_view>

#include "fiedler/types.hpp"

namespace fiedler {

enum class Shape {
  spiral,      ///< five equal classes, unit Gaussians along a helix in 3-D; try sigma = 3.5
  crescent,    ///< a disc with a quarter of the points, and a half ring below it; try sigma = 0.1
  swiss_roll,  ///< a rolled sheet in 3-D, one class; named "swiss-roll"
  shapes,      ///< six curved and uneven classes in the plane, and a seventh of 3% scattered noise
};

std::string_view name(Shape shape);
Shape parse_shape(std::string_view text);

struct Sample {
  Matrix points;
  Labels labels;  ///< the class that each point was drawn from
};

Sample generate(Shape shape, Index n, std::uint64_t seed = 0);

}  // namespace fiedler
