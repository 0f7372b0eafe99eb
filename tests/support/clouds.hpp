// Point clouds that stress kernel sums in different ways. Lengths suit sigma = 1.
#pragma once

#include <cmath>
#include <string>

#include "core/random.hpp"

namespace fiedler::testing {

inline Matrix normal_matrix(Index rows, Index cols, std::uint64_t seed) {
  Random random(seed);
  Matrix matrix(rows, cols);
  for (double& entry : matrix.reshaped()) entry = random.normal();
  return matrix;
}

/// "even", "clumped", "heavy_tailed" or "thin".
inline Matrix make_cloud(const std::string& kind, Index n, Index dimensions) {
  Random random(7);
  Matrix points = normal_matrix(n, dimensions, 3);
  const Matrix centres = 4 * normal_matrix(6, dimensions, 5);
  for (Index i = 0; i < n; ++i) {
    const double t = random.uniform();
    for (Index axis = 0; axis < dimensions; ++axis) {
      double& x = points(i, axis);
      if (kind == "even") x = 5 * random.uniform();
      if (kind == "clumped") x = centres(i % 6, axis) + x * std::pow(0.2, i % 3);
      if (kind == "heavy_tailed") x = 0.3 * x / t;
      if (kind == "thin") x = 10 * t + std::sin(7 * t * static_cast<double>(axis + 1)) + 1e-3 * x;
    }
  }
  return points;
}

inline Matrix stack(const Matrix& top, const Matrix& bottom) {
  Matrix both(top.rows() + bottom.rows(), top.cols());
  both << top, bottom;
  return both;
}

inline Matrix moved(Matrix points, double along_first_axis) {
  points.col(0).array() += along_first_axis;
  return points;
}

/// A row of points at these places on the first axis.
inline Matrix on_first_axis(std::initializer_list<double> places, Index dimensions) {
  Matrix points = Matrix::Zero(std::ssize(places), dimensions);
  std::copy(places.begin(), places.end(), points.data());
  return points;
}

}  // namespace fiedler::testing
