// The leading principal axes, by subspace iteration (Halko, Martinsson and Tropp, 2011). They are
// rough, which is enough to keep most of the distances between points.
#pragma once

#include <cstdint>
#include <functional>

#include "fiedler/types.hpp"

namespace fiedler {

/// `count` orthonormal rows. `gram` multiplies by X' X, where X has a row for each point.
Matrix principal_axes(Index dimensions, Index count, int iterations, std::uint64_t seed,
                      const std::function<Matrix(const Matrix&)>& gram);

/// The same for points that are columns. They are not centred here.
Matrix principal_axes(const Eigen::MatrixXf& points, Index count, int iterations,
                      std::uint64_t seed);

}  // namespace fiedler
