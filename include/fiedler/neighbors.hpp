// The nearest neighbours of points, by Euclidean or cosine distance.
//
//   const fiedler::Neighbors found = fiedler::nearest_neighbors(points, {.neighbors = 5});
//   const fiedler::Index closest_to_first = found.indices(0, 0);
#pragma once

#include <cstdint>
#include <string_view>

#include "fiedler/points.hpp"

namespace fiedler {

enum class NeighborMethod {
  automatic,  ///< named "auto": the one that is expected to be fastest
  tree,       ///< a k-d tree, for clouds of low dimension
  blocks,     ///< all pairs by matrix products. It gives the same lists as the tree.
  hnsw,       ///< a navigable graph (Malkov and Yashunin, 2020), which may miss a few neighbours
  cuda,       ///< all pairs on the card that `set_device` chose. It gives the same lists too.
  cells,      ///< the nearest cells of k-means, until a measured recall is reached
  sparse,     ///< for sparse rows: all pairs that share a column. It is exact.
};

std::string_view name(NeighborMethod method);
NeighborMethod parse_neighbor_method(std::string_view text);

enum class Metric {
  euclidean,
  cosine,  ///< 1 less the cosine of the angle between two rows, none of which may be zero
};

std::string_view name(Metric metric);
Metric parse_metric(std::string_view text);

struct NeighborOptions {
  Index neighbors = 10;
  bool approximate = false;  ///< lets "auto" take "cells" where that is faster
  std::uint64_t seed = 0;    ///< of "cells" and "hnsw"
  NeighborMethod method = NeighborMethod::automatic;
  Metric metric = Metric::euclidean;
  double recall = 0.95;  ///< the share of the true neighbours that "cells" must find

  /// If it is above 0, "cells" stops short of `recall` after about this many pairs for each query.
  Index most_pairs = 0;
};

/// Row i lists the neighbours of query i by rising distance. Of equally distant points, the one in
/// the lower row comes first.
struct Neighbors {
  Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic> indices;
  Matrix distances;
  NeighborMethod method = NeighborMethod::automatic;  ///< the method that ran
  double recall = 1;  ///< measured on a sample, unless the method is exact
};

/// The nearest other rows of each row: a row lists its copies, but never itself.
Neighbors nearest_neighbors(const View& points, const NeighborOptions& options = {});

/// The nearest rows of `points` to each row of `queries`.
Neighbors nearest_neighbors(const View& points, const View& queries,
                            const NeighborOptions& options = {});

/// The same for points in single precision, which are not widened, or in a sparse matrix.
Neighbors nearest_neighbors(const Points& points, const NeighborOptions& options = {});
Neighbors nearest_neighbors(const Points& points, const Points& queries,
                            const NeighborOptions& options = {});

}  // namespace fiedler
