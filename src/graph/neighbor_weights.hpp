// From lists of neighbours to the weights of a graph.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/parallel.hpp"
#include "core/sparse_algebra.hpp"
#include "fiedler/neighbors.hpp"

namespace fiedler {

/// Refuses a graph of so many points and neighbours that it cannot be held.
void check_knn_size(Index points, Index neighbors);

/// The arc from each row to each of its neighbours, with weight(row, neighbour, distance).
template <class Weight>
SparseMatrix neighbor_arcs(const Neighbors& found, Index columns, const Weight& weight) {
  const Index n = found.indices.rows();
  const Index k = found.indices.cols();
  SparseMatrix arcs(n, columns);
  sparse_algebra::allocate_entries(arcs, n * k);
  for_each_share(n, 30 * static_cast<double>(k), [&](Range rows) {
    std::vector<std::pair<Index, double>> list(k);
    for (Index row = rows.begin; row < rows.end; ++row) {
      for (Index i = 0; i < k; ++i) list[i] = {found.indices(row, i), found.distances(row, i)};
      std::ranges::sort(list, {}, &std::pair<Index, double>::first);
      for (Index next = row * k; const auto& [column, distance] : list) {
        arcs.innerIndexPtr()[next] = static_cast<int>(column);
        arcs.valuePtr()[next++] = weight(row, column, distance);
      }
      arcs.outerIndexPtr()[row + 1] = static_cast<int>((row + 1) * k);
    }
  });
  return arcs;
}

/// exp(-4 r^2 / min(s_i, s_j)^2) + 1e-8, where s is each point's distance to a late neighbour
/// (after Zelnik-Manor and Perona, 2004). The lesser radius keeps an outlier from tying clusters
/// together, and weakens the edges along which the density jumps.
struct SelfTuning {
  static constexpr double least_weight = 1e-8;

  /// The distances are Euclidean.
  static double weight(double distance, double radius) {
    return distance == 0 ? 1 : std::exp(-4 * std::pow(distance / radius, 2));
  }

  /// A point whose neighbours are all its copies has the radius 0, and the other's then counts.
  double operator()(Index i, Index j, double distance) const {
    const double radius = radii[j] > 0 ? std::min(radii[i], radii[j]) : radii[i];
    return weight(distance, radius) + least_weight;
  }

  Vector radii;
};

/// (A + A') / 2, for sorted rows.
SparseMatrix mean_of_arcs(const SparseMatrix& arcs);

}  // namespace fiedler
