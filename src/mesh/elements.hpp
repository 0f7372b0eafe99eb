// Linear elements on triangles and tetrahedra, and their sum as sparse matrices.
#pragma once

#include <array>
#include <functional>

#include "core/memory.hpp"
#include "fiedler/mesh.hpp"

namespace fiedler {

/// The two corners of each edge. A triangle has the first three, which are its sides in turn.
inline constexpr std::array<std::array<int, 2>, 6> element_edges{
    {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}};

/// The integral of |grad u|^2 over it is the sum over its edges of weight (u_i - u_j)^2.
struct Element {
  std::array<double, 6> weights{};
  double size = 0;  ///< the area or the volume
};

/// Elements with 3 or 4 corners each.
struct Elements {
  [[nodiscard]] Index count() const { return std::ssize(corners) / width; }
  [[nodiscard]] int edges() const { return width == 3 ? 3 : 6; }

  const Indices& corners;
  int width;
  std::function<Element(Index)> at;
};

/// A tetrahedron together with the slivers that lie on it. Its energy is size |gradient u|^2 for
/// the mean gradient over all of them, plus |excess u|^2, which is 0 for a linear u.
struct Compound {
  Indices sites;  ///< of the columns; some come twice
  Eigen::Matrix3Xd gradient;
  Eigen::Matrix3Xd excess;
  double size = 0;
};

/// Sets the diagonal, which must be stored, so that the rows sum to 0. With `clamp`, a negative
/// weight of an edge is known to be rounding, or not to matter, and becomes 0.
void finish_stiffness(bool clamp, SparseMatrix& matrix);

/// Sets both matrices, and finishes the first.
void assemble(const Elements& elements, Index sites, Mass kind, bool clamp, SparseMatrix& stiffness,
              SparseMatrix& mass);

}  // namespace fiedler
