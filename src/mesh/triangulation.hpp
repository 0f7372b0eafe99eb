// An intrinsic triangulation: triangles that are known by their sides' lengths and by how those are
// glued together. Flipping an edge changes the triangles, and leaves the surface as it is.
//
// Triangle t has the corners and the sides 3 t to 3 t + 2, and each side runs from its corner to
// the next. Neighbours need not agree on their orientation.
#pragma once

#include <functional>
#include <span>

#include "mesh/elements.hpp"

namespace fiedler {

constexpr std::int32_t next_side(std::int32_t side) { return side % 3 == 2 ? side - 2 : side + 1; }
constexpr std::int32_t previous_side(std::int32_t side) {
  return side % 3 == 0 ? side + 2 : side - 1;
}

/// A side of a triangle, as seen from its lower vertex.
struct EdgeSide {
  std::int32_t far;   ///< its higher vertex
  std::int32_t apex;  ///< the vertex across from it
  std::int32_t side;
};

/// Calls `visit` for each edge with its sides, ordered by their apexes and then by their numbers.
void for_each_edge(const Indices& corners, Index vertices,
                   const std::function<void(std::span<const EdgeSide>)>& visit);

struct Triangulation {
  static constexpr std::int32_t open = -1;

  [[nodiscard]] std::int32_t sides() const { return static_cast<std::int32_t>(corners.size()); }

  /// With the weights cot(angle) / 2. It refers to this triangulation.
  [[nodiscard]] Elements elements() const;

  /// The two sides join the same vertices.
  void glue(std::int32_t side, std::int32_t other);

  [[nodiscard]] bool faces_obtuse_angle(std::int32_t side) const;

  /// Lengthens all sides by the least amount that gives each triangle inequality this much room
  /// (Sharp and Crane, 2020). Returns the number of triangles that lacked it.
  Index mollify(double room);

  /// Flips glued edges until none has a negative weight (Bobenko and Springborn, 2007). Returns the
  /// number of flips.
  Index flip_to_delaunay();

  /// Gives each triangle a back with half of its weight, glued as the front is. The back of a side
  /// has its number plus the former number of sides.
  void add_backs();

  Indices corners;
  std::vector<double> lengths;
  Indices twins;              ///< the side that each is glued to, or `open`
  std::vector<char> aligned;  ///< whether that runs in the same direction
  double share = 1;           ///< of each triangle in the matrices

 private:
  [[nodiscard]] double cosine_across(std::int32_t side) const;
  [[nodiscard]] double area(std::int32_t side) const;
  void flip(std::int32_t side);
};

}  // namespace fiedler
