// Points as the summation methods take them.
#pragma once

#include <array>
#include <cmath>

#include "core/memory.hpp"
#include "fiedler/ranks.hpp"
#include "summation/profile.hpp"

namespace fiedler {

/// The fast methods work on three axes. A cloud of fewer dimensions takes the last ones.
inline constexpr int axes = 3;
template <class T>
using PerAxis = std::array<T, axes>;

/// Points and their kernel, in units that bring sigma near 1. It owns neither.
struct Cloud {
  ConstBlock points;
  double sigma = 1;
  const Profile* profile = nullptr;

  /// That share it. They then survey, design, build and multiply together.
  Ranks ranks{};
  Index elsewhere = 0;  ///< the points that the other ranks have

  /// Other points, on this rank alone, or shared by some ranks which all call this.
  [[nodiscard]] Cloud with(const ConstBlock& other_points, const Ranks& shared_by = {}) const;

  [[nodiscard]] Index size() const { return points.rows(); }  ///< on this rank
  [[nodiscard]] Index total() const { return size() + elsewhere; }
  [[nodiscard]] int dimensions() const { return static_cast<int>(points.cols()); }
  [[nodiscard]] int first_axis() const { return axes - dimensions(); }
};

struct Bounds {
  PerAxis<double> low{};
  PerAxis<double> high{};
  [[nodiscard]] double extent(int axis) const { return high[axis] - low[axis]; }
  [[nodiscard]] double diameter() const { return std::hypot(extent(0), extent(1), extent(2)); }
};

/// For up to three dimensions.
Bounds bounds_of(const Cloud& cloud);

/// The power of two that brings sigma into [1, 2). Scaling by it is exact, and keeps squared
/// distances clear of overflow and underflow.
double unit_scale(double sigma);

/// points * scale. Refuses coordinates that would exceed `largest`.
Matrix scaled_points(const View& points, double scale, double largest);

}  // namespace fiedler
