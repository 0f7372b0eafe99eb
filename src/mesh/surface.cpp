// The matrices of a surface, after Sharp and Crane (2020): mollified lengths, the intrinsic
// Delaunay triangulation, and where that leaves a negative weight on an open edge, the tufted
// cover.
#include <Eigen/Geometry>
#include <algorithm>

#include "core/check.hpp"
#include "mesh/mesh_core.hpp"
#include "mesh/polygons.hpp"
#include "mesh/seams.hpp"

namespace fiedler {
namespace {

// The room in each triangle inequality, as a share of the median side. It bounds the weights by
// about its inverse, and moves the eigenvalues by at most twice as much.
constexpr double least_room = 1e-5;

// Where triangles have collapsed to a point, that room alone would give a vertex its mass, and the
// pencil would be stiff. So it gets at least this share of the median side's square.
constexpr double least_mass = 1e-7;

class SurfaceBuilder {
 public:
  SurfaceBuilder(const Eigen::Matrix3Xd& points, const MeshOptions& options, Discretization& result)
      : points_(points),
        options_(options),
        result_(result),
        mesh_(result.triangles),
        merged_(points.cols()) {}

  void build(const Faces& faces, Boundary boundary) {
    cut_into_triangles(faces);
    glue_sides();
    if (options_.mend) {
      if (drop_repeated()) glue_sides();
      if (options_.weld && weld_seams()) glue_sides();
      if (drop_repeated()) glue_sides();
      if (drop_flat_flaps()) glue_sides();
    }
    if (mesh_.corners.empty()) refuse("every face is empty; at least one must have an area");
    measure_sides();
    number_sites();
    if (options_.mend) make_delaunay(boundary);
    mesh_.twins = Indices();
    mesh_.aligned = std::vector<char>();
    assemble(mesh_.elements(), std::ssize(result_.first_vertex), options_.mass, options_.mend,
             result_.pencil.stiffness, result_.pencil.mass);
    if (result_.repairs.slivers == 0) return;
    SparseMatrix& mass = result_.pencil.mass;
    mass.diagonal() = mass.diagonal().cwiseMax(least_mass * median_side_ * median_side_);
  }

 private:
  [[nodiscard]] bool is_flat(std::int32_t first) const {
    constexpr double rounding = 1e-14;
    const auto corner = [&](int i) { return points_.col(mesh_.corners[first + i]); };
    const Eigen::Vector3d a = corner(1) - corner(0);
    const Eigen::Vector3d b = corner(2) - corner(0);
    return a.cross(b).norm() <= rounding * (a.squaredNorm() + b.squaredNorm());
  }

  [[nodiscard]] bool repeats_a_corner(std::int32_t first) const {
    const std::int32_t* at = &mesh_.corners[first];
    return at[0] == at[1] || at[1] == at[2] || at[2] == at[0];
  }

  // Returns how many there were.
  template <class Test>
  Index drop_triangles(const Test& test) {
    std::int32_t kept = 0;
    const std::int32_t sides = mesh_.sides();
    for (std::int32_t first = 0; first < sides; first += 3) {
      if (test(first)) continue;
      for (int i = 0; i < 3; ++i) mesh_.corners[kept++] = mesh_.corners[first + i];
    }
    mesh_.corners.resize(kept);
    return (sides - kept) / 3;
  }

  void drop_collapsed() {
    result_.repairs.empty_faces +=
        drop_triangles([&](std::int32_t first) { return repeats_a_corner(first); });
  }

  void cut_into_triangles(const Faces& faces) {
    mesh_.corners.reserve(faces.corners.size());
    for (Index face = 0; face < faces.size(); ++face) {
      std::int32_t first = mesh_.sides();
      triangulate(points_, faces[face], mesh_.corners);
      bool is_empty = first == mesh_.sides();
      for (; !options_.mend && first < mesh_.sides(); first += 3) is_empty |= is_flat(first);
      if (is_empty && !options_.mend) {
        refuse("face {} (counted from 0) has no area; mend takes such faces", face);
      }
      result_.repairs.empty_faces += is_empty ? 1 : 0;
    }
    drop_collapsed();
  }

  // An edge with one side lies on the boundary. One with more than two stays open as well.
  void glue_sides() {
    mesh_.twins.assign(mesh_.sides(), Triangulation::open);
    mesh_.aligned.assign(mesh_.sides(), 0);
    is_repeated_.assign(mesh_.sides() / 3, 0);
    boundary_.clear();
    result_.repairs.non_manifold_edges = 0;
    for_each_edge(mesh_.corners, points_.cols(), [&](std::span<const EdgeSide> sides) {
      if (sides.size() == 1) boundary_.push_back(sides[0].side);
      if (sides.size() == 2) mesh_.glue(sides[0].side, sides[1].side);
      if (sides.size() > 2 && options_.mend) ++result_.repairs.non_manifold_edges;
      for (std::size_t i = 1; i < sides.size(); ++i) {
        if (sides[i].apex == sides[i - 1].apex) is_repeated_[sides[i].side / 3] = 1;
      }
    });
  }

  // This and the next two return whether they changed anything.
  bool drop_repeated() {
    const Index count =
        drop_triangles([&](std::int32_t first) { return is_repeated_[first / 3] != 0; });
    result_.repairs.repeated_faces += count;
    return count > 0;
  }

  // A flat triangle stays if it joins others, as at a T-junction. One with two sides on the
  // boundary joins none.
  bool drop_flat_flaps() {
    std::vector<char> loose_sides(mesh_.sides() / 3);
    for (const std::int32_t side : boundary_) ++loose_sides[side / 3];
    const Index count = drop_triangles(
        [&](std::int32_t first) { return loose_sides[first / 3] >= 2 && is_flat(first); });
    result_.repairs.empty_faces += count;
    return count > 0;
  }

  bool weld_seams() {
    Indices ends;
    for (const std::int32_t side : boundary_) {
      ends.insert(ends.end(), {mesh_.corners[side], mesh_.corners[next_side(side)]});
    }
    if (!weld_facets(points_, mesh_.corners, 3, ends, merged_)) return false;
    for (std::int32_t& corner : mesh_.corners) corner = merged_.find(corner);
    drop_collapsed();
    return true;
  }

  void measure_sides() {
    mesh_.lengths.resize(mesh_.sides());
    for (std::int32_t first = 0; first < mesh_.sides(); first += 3) {
      const auto corner = [&](int i) { return points_.col(mesh_.corners[first + i % 3]); };
      for (int i = 0; i < 3; ++i) mesh_.lengths[first + i] = (corner(i) - corner(i + 1)).norm();
    }
  }

  void number_sites() {
    result_.number_corners(std::move(merged_), points_.cols(), mesh_.corners);
    for (const std::int32_t side : boundary_) {
      result_.on_boundary[mesh_.corners[side]] = 1;
      result_.on_boundary[mesh_.corners[next_side(side)]] = 1;
    }
  }

  void make_delaunay(Boundary boundary) {
    Repairs& repairs = result_.repairs;
    median_side_ = typical_length(mesh_.lengths);
    repairs.slivers = mesh_.mollify(least_room * median_side_);
    repairs.flipped_edges = mesh_.flip_to_delaunay();

    // A boundary edge that is flipped away would no longer hold a Dirichlet condition.
    const bool keeps_boundary = boundary == Boundary::dirichlet;
    if (keeps_boundary && repairs.non_manifold_edges == 0) return;
    std::vector<std::array<std::int32_t, 3>> open;  // both ends, and the side
    bool is_obtuse = false;
    for (std::int32_t side = 0; side < mesh_.sides(); ++side) {
      if (mesh_.twins[side] != Triangulation::open) continue;
      const auto [low, high] = std::minmax(mesh_.corners[side], mesh_.corners[next_side(side)]);
      open.push_back({low, high, side});
      is_obtuse = is_obtuse || mesh_.faces_obtuse_angle(side);
    }
    if (!is_obtuse) return;

    // Around each open edge, the front of one triangle meets the back of the next.
    std::ranges::sort(open);
    const std::int32_t backs = mesh_.sides();
    mesh_.add_backs();
    for (auto first = open.begin(); first != open.end();) {
      const auto end = std::find_if(first, open.end(), [&](const auto& other) {
        return other[0] != (*first)[0] || other[1] != (*first)[1];
      });
      for (auto own = first; own != end && !(keeps_boundary && end - first == 1); ++own) {
        mesh_.glue((*own)[2], backs + (own + 1 == end ? *first : own[1])[2]);
      }
      first = end;
    }
    repairs.flipped_edges += mesh_.flip_to_delaunay();
    result_.flipped_boundary = !keeps_boundary && !boundary_.empty();
  }

  const Eigen::Matrix3Xd& points_;
  const MeshOptions& options_;
  Discretization& result_;
  Triangulation& mesh_;
  DisjointSets merged_;            // of the vertices
  std::vector<char> is_repeated_;  // for each triangle
  Indices boundary_;               // its sides, until the first flip
  double median_side_ = 0;
};

}  // namespace

void discretize_surface(const Eigen::Matrix3Xd& points, const Faces& faces,
                        const MeshOptions& options, Boundary boundary, Discretization& result) {
  SurfaceBuilder(points, options, result).build(faces, boundary);
}

}  // namespace fiedler
