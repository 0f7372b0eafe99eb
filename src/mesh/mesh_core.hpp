// A mesh as the tasks see it. Its matrices have a row for each site: a vertex that takes part,
// together with those that were merged into it.
#pragma once

#include <mutex>
#include <optional>

#include "core/disjoint_sets.hpp"
#include "fiedler/mesh.hpp"
#include "mesh/triangulation.hpp"

namespace fiedler {

/// K v = lambda M v for one boundary condition.
struct MeshPencil {
  /// The mean over the vertices of each row.
  [[nodiscard]] Matrix to_rows(const View& by_vertex) const;

  /// A vertex without a row gets 0.
  [[nodiscard]] Matrix to_vertices(Matrix by_row) const;

  /// The part of x in the null space of K: on each free part, its mean by mass.
  [[nodiscard]] Matrix null_part(const ConstBlock& x) const;

  /// The root of x' M x for each column.
  [[nodiscard]] Vector norms(const ConstBlock& x) const;

  [[nodiscard]] Index size() const { return stiffness.rows(); }
  [[nodiscard]] bool is_lumped() const { return mass.nonZeros() == size(); }

  SparseMatrix stiffness;
  SparseMatrix mass;
  Vector masses;          ///< the row sums of the mass
  Indices row_of_vertex;  ///< -1 if it has none. Rows are in the order of their first vertices.

  /// The parts that no Dirichlet boundary holds, the largest first. Other rows have the label -1.
  Partition free_parts;
};

/// What the builders below find.
struct Discretization {
  /// Numbers the sites. A vertex follows `leaders[vertex]`, which does not come after it, or is -1.
  void number_sites(const Indices& leaders);

  /// The same for the vertices at these corners, which become their sites.
  void number_corners(DisjointSets merged, Index vertices, Indices& corners);

  MeshPencil pencil;              ///< all but `masses` and `free_parts`
  Indices first_vertex;           ///< of each site
  std::vector<char> on_boundary;  ///< likewise
  Repairs repairs;
  std::vector<std::string> warnings;

  Triangulation triangles;        ///< of a surface: the intrinsic ones, without their gluing
  bool flipped_boundary = false;  ///< whether those have lost boundary edges
  Indices tetrahedra;             ///< of a volume: four sites for each
  std::vector<Compound> compounds;
  std::vector<char> in_compound;  ///< for each tetrahedron, whose own weights are then 0
  double least_edge = 0;          ///< that their least volume is reckoned from; 0 without mending
  Eigen::Matrix3Xd normals;       ///< of a cloud's sites, with either sign
};

/// The median of those that are above 0, judged on a sample. It refuses if there are none.
double typical_length(std::span<const double> lengths);

/// These take a column for each vertex, and checked faces.
void discretize_surface(const Eigen::Matrix3Xd& points, const Faces& faces,
                        const MeshOptions& options, Boundary boundary, Discretization& result);
void discretize_volume(const Eigen::Matrix3Xd& points, const Faces& faces,
                       const MeshOptions& options, Discretization& result);
void discretize_cloud(const Eigen::Matrix3Xd& points, Discretization& result);

struct MeshCore : Discretization {
  MeshCore(const View& given_vertices, Faces given_faces, const MeshOptions& given_options);

  /// That of a Dirichlet boundary is built at the first call.
  [[nodiscard]] const MeshPencil& pencil_for(Boundary boundary) const;

  /// The vertices as columns of three coordinates.
  [[nodiscard]] Eigen::Matrix3Xd points() const;

  [[nodiscard]] int dimension() const { return kind == MeshKind::volume ? 3 : 2; }

  /// Warns if a Dirichlet condition has no boundary to hold on.
  void check_boundary(Boundary boundary, std::vector<std::string>& said) const;

  /// An unused vertex is alone, so its row of y is its gain times its row of x.
  void pass_unused(const View& x, const Vector& gains, Matrix& y) const;

  Matrix vertices;
  Faces faces;
  MeshOptions options;
  MeshKind kind = MeshKind::cloud;

 private:
  mutable std::once_flag dirichlet_built_;
  mutable MeshPencil dirichlet_;
};

/// Refuses any but the default, since a mesh has one Laplacian.
void check_no_laplacian(Laplacian given, Laplacian by_default);

}  // namespace fiedler
