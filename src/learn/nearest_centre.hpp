// The SIMD kernels of k-means.
#pragma once

#include "fiedler/types.hpp"

namespace fiedler {

/// For each row of `points`: the squared distance to the nearest column of `centres`, and the
/// number of that column. Ties go to the first.
void find_nearest_centres(const ConstBlock& points, const ConstBlock& centres, double* squares,
                          double* numbers);

/// The squared distance from each row of `points` to each column of `centres`.
void measure_to_centres(const ConstBlock& points, const ConstBlock& centres, Block squares);

}  // namespace fiedler
