// A shape and its Laplace-Beltrami operator L = M^-1 K, with the stiffness K and the mass M of
// linear elements. `eigs`, `solve`, `filter`, `cluster`, `embed` and `propagate` take it, and
// docs/meshes.md has the methods.
//
//   const fiedler::Mesh sphere = fiedler::read_mesh("sphere.ply");
//   const fiedler::Eigenpairs pairs = fiedler::eigs(sphere, 9);  // 0, 2, 2, 2, 6, 6, 6, 6, 6
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "fiedler/faces.hpp"
#include "fiedler/graph.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

enum class MeshKind { surface, volume, cloud };

enum class Mass {
  lumped,   ///< diagonal: each corner has an equal share of its element
  full,     ///< the integrals of the products of two hat functions; not for a cloud
  voronoi,  ///< diagonal: the area that is nearest to each vertex; not for tetrahedra
};

std::string_view name(MeshKind kind);
std::string_view name(Mass mass);
Mass parse_mass(std::string_view text);

struct MeshOptions {
  Mass mass = Mass::lumped;

  /// Without it the matrices are those of the faces as they are, and an empty face is refused.
  bool mend = true;

  /// Lets mending join boundary edges that coincide, as they do along a texture's seams.
  bool weld = true;
};

/// What was mended. Each is a count.
struct Repairs {
  Index unused_vertices = 0;  ///< in no face, or strays of a cloud; they take no part
  Index merged_vertices = 0;  ///< along a seam, or repeated in a cloud; they follow the first copy
  Index empty_faces = 0;      ///< left out
  Index repeated_faces = 0;   ///< left out
  Index slivers = 0;          ///< flat elements, which were thickened or joined to a neighbour
  Index non_manifold_edges = 0;  ///< with more than two faces
  Index flipped_edges = 0;       ///< on the way to the intrinsic Delaunay triangulation

  /// All of them, under the names of their fields.
  [[nodiscard]] std::vector<std::pair<std::string_view, Index>> named() const;
};

struct MeshCore;

/// Copies share all data.
class Mesh {
 public:
  /// `vertices` has two or three columns. Without faces they are a scan of a surface.
  explicit Mesh(const View& vertices, Faces faces = {}, const MeshOptions& options = {});

  /// The number of vertices. Every result has a row for each.
  [[nodiscard]] Index n() const;

  /// These two are as they were given. The kind of the faces is settled.
  [[nodiscard]] const Matrix& vertices() const;
  [[nodiscard]] const Faces& faces() const;

  [[nodiscard]] MeshKind kind() const;
  [[nodiscard]] const MeshOptions& options() const;

  /// Both are positive semidefinite. The row of a vertex that is unused or merged is zero, and so
  /// is that of a vertex on a Dirichlet boundary.
  [[nodiscard]] SparseMatrix stiffness(Boundary boundary = Boundary::neumann) const;
  [[nodiscard]] SparseMatrix mass(Boundary boundary = Boundary::neumann) const;

  /// The rows that are not zero, which is the number of eigenpairs.
  [[nodiscard]] Index unknowns(Boundary boundary = Boundary::neumann) const;

  /// The vertices on the boundary, ascending.
  [[nodiscard]] Labels boundary() const;

  /// The number of connected parts.
  [[nodiscard]] Index components() const;

  [[nodiscard]] const Repairs& repairs() const;

  /// For the user: the repairs that show a flaw in the input. Flips are none.
  [[nodiscard]] const std::vector<std::string>& warnings() const;

  /// The type is private to the library.
  [[nodiscard]] const MeshCore& core() const { return *core_; }

 private:
  std::shared_ptr<const MeshCore> core_;
};

/// From a PLY, OBJ, OFF, STL or Gmsh file, or from any file of points. `read_input` with the kind
/// `mesh` also takes options and gives the reader's warnings.
Mesh read_mesh(const std::filesystem::path& path, const MeshOptions& options = {});

/// Writes a PLY file. Each column of `values` becomes a property of the vertices, and the first one
/// also their colours. Labels are one column of whole numbers. The file appears whole or not at
/// all.
void write_mesh(const Mesh& mesh, const std::filesystem::path& path, const View& values = Matrix(),
                bool are_labels = false);

}  // namespace fiedler
