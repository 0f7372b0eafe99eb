#include "summation/cloud.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/row_space.hpp"

namespace fiedler {

Cloud Cloud::with(const ConstBlock& other_points, const Ranks& shared_by) const {
  return {other_points, sigma, profile, shared_by,
          across::sum(shared_by, other_points.rows()) - other_points.rows()};
}

Bounds bounds_of(const Cloud& cloud) {
  constexpr Index chunk_rows = 2048;  // stays in cache from the minimum to the maximum
  const Index chunks = (cloud.size() + chunk_rows - 1) / chunk_rows;
  Matrix lows(chunks, cloud.dimensions());
  Matrix highs(chunks, cloud.dimensions());
  for_each_share(chunks, 2 * chunk_rows, [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) {
      const auto chunk = cloud.points.middleRows(
          i * chunk_rows, std::min(chunk_rows, cloud.size() - i * chunk_rows));
      lows.row(i) = chunk.colwise().minCoeff();
      highs.row(i) = chunk.colwise().maxCoeff();
    }
  });
  Bounds bounds;
  for (int axis = cloud.first_axis(); axis < axes; ++axis) {
    bounds.low[axis] = RowSpace(cloud.ranks).min_of(lows.col(axis - cloud.first_axis()));
    bounds.high[axis] = RowSpace(cloud.ranks).max_of(highs.col(axis - cloud.first_axis()));
  }
  return bounds;
}

double unit_scale(double sigma) {
  if (!(sigma >= 1e-300 && sigma <= 1e300)) {
    refuse("sigma is {}; it must be above 0 and finite, between 1e-300 and 1e300", sigma);
  }
  return std::ldexp(1.0, -std::ilogb(sigma));
}

Matrix scaled_points(const View& points, double scale, double largest) {
  constexpr Index chunk_rows = 1024;  // so that row-major input is transposed within the cache
  Matrix scaled = allocate(points.rows(), points.cols());
  for_each_share(points.rows(), 2.0 * static_cast<double>(points.cols()), [&](Range range) {
    for (Index begin = range.begin; begin < range.end; begin += chunk_rows) {
      auto chunk = scaled.middleRows(begin, std::min(chunk_rows, range.end - begin));
      // Adding zero turns -0 into 0, so that equal points have equal bits.
      chunk = points.middleRows(begin, chunk.rows()).array() * scale + 0.0;
      if (chunk.cwiseAbs().maxCoeff() > largest) {
        refuse("sigma is too small for these points: no coordinate may exceed {} sigma", largest);
      }
    }
  });
  return scaled;
}

}  // namespace fiedler
