// The cosine distance 1 - cos(a, b) is half the squared distance between a / |a| and b / |b|. So
// every Euclidean search serves it, and small angles keep their digits.
#pragma once

#include "fiedler/neighbors.hpp"

namespace fiedler {

/// Scales a point to length 1. Returns false for a point that is zero, which stays so.
bool to_direction(Eigen::Ref<Vector> point);

[[noreturn]] void refuse_zero_row(std::string_view what, Index row);

/// The rows of `points` as columns of length 1. A row of zeros is refused, by the name `what` and
/// by its number counted from `first_row`.
Matrix directions(const Points& points, std::string_view what, Index first_row = 0);

/// From the Euclidean distances between directions.
inline void to_cosine_distances(Neighbors& found) {
  found.distances = found.distances.cwiseAbs2() / 2;
}

}  // namespace fiedler
