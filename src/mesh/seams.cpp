#include "mesh/seams.hpp"

#include <array>
#include <limits>

#include "core/repeats.hpp"
#include "fiedler/neighbors.hpp"

namespace fiedler {
namespace {

// Corners coincide if single precision could have parted them, and they are far closer than the
// corners of a typical facet. The first is a share of the largest coordinate.
constexpr double coordinate_rounding = 4e-7;
constexpr double most_side_share = 1e-4;

// Equal numbers for corners that coincide.
Indices places_of(const Eigen::Matrix3Xd& points, const Indices& corners, int width) {
  constexpr Index neighbors = 4;
  const Eigen::Matrix3Xd positions = points(Eigen::all, corners);
  const auto corner = [&](Index first) {
    return positions(Eigen::all, Eigen::seq(first, Eigen::last, width));
  };
  const double mean_side = (corner(0) - corner(1)).colwise().norm().mean();
  const Ordering equal = merge_equal_rows(positions.transpose());
  if (mean_side == 0) return equal.slot_of_node();
  const double radius =
      std::min(coordinate_rounding * positions.cwiseAbs().maxCoeff(), most_side_share * mean_side);
  return pick(near_groups(positions(Eigen::all, equal.first_node()), radius, neighbors).labels,
              equal.slot_of_node());
}

}  // namespace

Partition near_groups(const Eigen::Matrix3Xd& points, double radius, Index neighbors) {
  DisjointSets groups(points.cols());
  const Neighbors found =
      nearest_neighbors(points.transpose(), {.neighbors = std::min(neighbors, points.cols() - 1)});
  for (Index j = 0; j < found.indices.cols(); ++j) {
    for (Index point = 0; point < points.cols(); ++point) {
      if (found.distances(point, j) <= radius) groups.unite(point, found.indices(point, j));
    }
  }
  return std::move(groups).partition();
}

bool weld_facets(const Eigen::Matrix3Xd& points, const Indices& corners, int width,
                 DisjointSets& merged) {
  if (corners.empty()) return false;
  const Indices places = places_of(points, corners, width);
  using Corners = std::array<std::int32_t, 3>;
  std::vector<std::pair<Corners, Corners>> facets;  // ascending places, and their vertices
  for (std::size_t first = 0; first < corners.size(); first += width) {
    std::array<std::pair<std::int32_t, std::int32_t>, 3> own{};
    own.fill({std::numeric_limits<std::int32_t>::max(), 0});
    for (int i = 0; i < width; ++i) own[i] = {places[first + i], corners[first + i]};
    std::ranges::sort(own);
    facets.push_back({{own[0].first, own[1].first, own[2].first},
                      {own[0].second, own[1].second, own[2].second}});
  }
  std::ranges::sort(facets);
  bool changed = false;
  for (std::size_t i = 1; i < facets.size(); ++i) {
    if (facets[i].first != facets[i - 1].first) continue;
    for (int j = 0; j < width; ++j)
      changed |= merged.unite(facets[i].second[j], facets[i - 1].second[j]);
  }
  return changed;
}

}  // namespace fiedler
