// The geometry of one tetrahedron, and how to find those that share corners.
#pragma once

#include <Eigen/Geometry>
#include <algorithm>
#include <numeric>

#include "core/progress.hpp"
#include "mesh/mesh_core.hpp"

namespace fiedler {

// Fullness is the volume over that of a regular tetrahedron with edges as long. A flat one that
// joins no neighbour is given at least this much.
inline constexpr double least_fullness = 1e-7;

struct Tetrahedron {
  template <class Vertex>
  Tetrahedron(const Eigen::Matrix3Xd& points, const Vertex* corners) {
    const auto edge = [&](int to) -> Eigen::Vector3d {
      return points.col(corners[to]) - points.col(corners[0]);
    };
    const std::array edges{edge(1), edge(2), edge(3)};
    double squares = 0;
    for (int i = 0; i < 3; ++i) {
      normals[i + 1] = edges[(i + 1) % 3].cross(edges[(i + 2) % 3]);
      squares += edges[i].squaredNorm() + (edges[i] - edges[(i + 1) % 3]).squaredNorm();
    }
    normals[0] = -normals[1] - normals[2] - normals[3];
    determinant = edges[0].dot(normals[1]);
    length = std::sqrt(squares / 6);
  }

  // The determinant of a regular one.
  static double regular(double edge) { return edge * edge * edge / std::sqrt(2.0); }

  [[nodiscard]] double fullness() const {
    return length > 0 ? std::abs(determinant) / regular(length) : 0;
  }

  // Of the determinant, which without mending is 0.
  [[nodiscard]] double least(double least_edge) const {
    return least_edge > 0 ? least_fullness * regular(std::max(length, least_edge)) : 0;
  }

  std::array<Eigen::Vector3d, 4> normals;  // the hat functions' gradients, times the determinant
  double determinant;                      // six times the signed volume
  double length;                           // the root mean square of the edges
};

// Calls visit(item, follows, precedes) for each of `count` items, which says whether an earlier and
// a later one have the same key. A key is a list of `Size` ascending vertices.
template <int Size, class KeyOf, class Visit>
void for_each_equal(Index count, Index vertices, const KeyOf& key_of, const Visit& visit) {
  using Key = std::array<std::int32_t, Size>;
  Indices ends(vertices + 1);
  for (std::int32_t item = 0; item < count; ++item) ++ends[key_of(item)[0] + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  Indices items(count);
  for (std::int32_t item = 0; item < count; ++item) items[ends[key_of(item)[0]]++] = item;
  std::vector<std::pair<Key, std::int32_t>> keys;
  for (std::int32_t vertex = 0, next = 0; vertex < vertices; ++vertex) {
    keys.clear();
    for (; next < ends[vertex]; ++next) keys.emplace_back(key_of(items[next]), items[next]);
    std::ranges::sort(keys);
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const bool follows = i > 0 && keys[i - 1].first == keys[i].first;
      visit(keys[i].second, follows, i + 1 < keys.size() && keys[i + 1].first == keys[i].first);
    }
    if (vertex % (1 << 12) == 0) checkpoint();
  }
}

// The triangle that lies across from corner i, with ascending corners.
inline std::array<std::int32_t, 3> triangle_across(const Indices& tetrahedra, std::int32_t i) {
  const auto corner = [&](int other) { return tetrahedra[i ^ other]; };
  const auto [low, high] = std::minmax({corner(1), corner(2), corner(3)});
  return {low, corner(1) ^ corner(2) ^ corner(3) ^ low ^ high, high};
}

}  // namespace fiedler
