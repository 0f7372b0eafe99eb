#include "mesh/seams.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "core/repeats.hpp"
#include "core/sampling.hpp"
#include "fiedler/neighbors.hpp"

namespace fiedler {
namespace {

// Corners coincide if single precision could have parted them, and they are far closer than the
// corners of a typical facet. The first is a share of the largest coordinate.
constexpr double coordinate_rounding = 4e-7;
constexpr double most_side_share = 1e-4;

// Equal numbers for those of the listed vertices that coincide, and -1 for the unlisted. If that
// would flatten most elements, the shape is a foil, and only equal points coincide.
Indices places_of(const Eigen::Matrix3Xd& points, const Indices& listed, double radius,
                  const Indices& elements, int width) {
  constexpr Index neighbors = 4;
  const Eigen::Matrix3Xd positions = points(Eigen::all, listed);
  const Ordering equal = merge_equal_rows(positions.transpose());
  const Partition near = near_groups(positions(Eigen::all, equal.first_node()), radius, neighbors);
  const auto spread = [&](const Indices& numbers) {
    Indices places(points.cols(), -1);
    for (std::size_t i = 0; i < listed.size(); ++i) places[listed[i]] = numbers[i];
    return places;
  };
  Indices places = spread(pick(near.labels, equal.slot_of_node()));
  if (near.count == equal.slots()) return places;
  std::size_t flattened = 0;
  for (std::size_t first = 0; first < elements.size(); first += width) {
    bool is_flat = false;
    for (int i = 1; i < width; ++i) {
      const std::int32_t place = places[elements[first + i]];
      for (int j = 0; j < i; ++j) is_flat |= place >= 0 && place == places[elements[first + j]];
    }
    flattened += is_flat ? width : 0;
  }
  return 2 * flattened > elements.size() ? spread(equal.slot_of_node()) : places;
}

// Of the items, which have `width` corners each, those in the same places get the same vertices.
bool merge_alike(const Indices& corners, int width, const Indices& places, DisjointSets& merged) {
  using Corners = std::array<std::int32_t, 4>;
  std::vector<std::pair<Corners, Corners>> items;  // ascending places, and their vertices
  for (std::size_t first = 0; first < corners.size(); first += width) {
    std::array<std::pair<std::int32_t, std::int32_t>, 4> own{};
    own.fill({std::numeric_limits<std::int32_t>::max(), 0});
    for (int i = 0; i < width; ++i) own[i] = {places[corners[first + i]], corners[first + i]};
    std::ranges::sort(own);
    auto& [at, vertices] = items.emplace_back();
    for (int i = 0; i < width; ++i) std::tie(at[i], vertices[i]) = own[i];
  }
  std::ranges::sort(items);
  bool changed = false;
  for (std::size_t i = 1; i < items.size(); ++i) {
    if (items[i].first != items[i - 1].first) continue;
    for (int j = 0; j < width; ++j)
      changed |= merged.unite(items[i].second[j], items[i - 1].second[j]);
  }
  return changed;
}

}  // namespace

Partition near_groups(const Eigen::Matrix3Xd& points, double radius, Index neighbors) {
  DisjointSets sets(points.cols());
  if (points.cols() < 2) return std::move(sets).partition();
  const Neighbors found =
      nearest_neighbors(points.transpose(), {.neighbors = std::min(neighbors, points.cols() - 1)});
  bool may_miss = false;
  for (Index point = 0; point < points.cols(); ++point) {
    Index j = 0;
    for (; j < found.indices.cols() && found.distances(point, j) <= radius; ++j)
      sets.unite(point, found.indices(point, j));
    may_miss |= j == neighbors;
  }
  Partition groups = std::move(sets).partition();
  if (!may_miss) return groups;
  const Ordering members(groups.labels, groups.count);
  const Partition larger = near_groups(points(Eigen::all, members.first_node()), radius, neighbors);
  return {.labels = pick(larger.labels, groups.labels), .count = larger.count};
}

bool weld_facets(const Eigen::Matrix3Xd& points, const Indices& elements, int width,
                 const Indices& facets, DisjointSets& merged) {
  if (facets.empty()) return false;
  const Eigen::Matrix3Xd positions = points(Eigen::all, facets);
  const auto corner = [&](Index first) {
    return positions(Eigen::all, Eigen::seq(first, Eigen::last, width - 1));
  };
  const double radius = std::min(coordinate_rounding * positions.cwiseAbs().maxCoeff(),
                                 most_side_share * (corner(0) - corner(1)).colwise().norm().mean());
  if (!merge_alike(facets, width - 1, places_of(points, facets, radius, elements, width), merged))
    return false;
  // A sheet that is listed twice must not become a pillow.
  merge_alike(elements, width, places_of(points, all_rows(points.cols()), radius, elements, width),
              merged);
  return true;
}

}  // namespace fiedler
