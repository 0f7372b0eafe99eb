#include "mesh/tetrahedra.hpp"

#include <algorithm>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/sampling.hpp"
#include "mesh/polygons.hpp"
#include "mesh/seams.hpp"
#include "mesh/slivers.hpp"
#include "mesh/tetrahedron.hpp"

namespace fiedler {
namespace {

// A flat tetrahedron counts as one with edges of at least this share of the median.
constexpr double least_edge_share = 1e-4;

std::array<std::int32_t, 4> sorted_corners(const Indices& tetrahedra, Index number) {
  std::array<std::int32_t, 4> corners{};
  std::copy_n(&tetrahedra[4 * number], 4, corners.begin());
  std::ranges::sort(corners);
  return corners;
}

// Those without a repeated corner, each once and with ascending corners.
Indices distinct_tetrahedra(const Indices& all, Index vertices, Repairs& repairs) {
  const Index count = std::ssize(all) / 4;
  std::vector<char> is_repeated(count);
  for_each_equal<4>(
      count, vertices, [&](Index number) { return sorted_corners(all, number); },
      [&](Index number, bool follows, bool /*precedes*/) {
        is_repeated[number] = follows ? 1 : 0;
      });
  Indices kept;
  kept.reserve(all.size());
  for (Index number = 0; number < count; ++number) {
    const auto corners = sorted_corners(all, number);
    if (std::ranges::adjacent_find(corners) != corners.end()) {
      ++repairs.empty_faces;
    } else if (is_repeated[number] != 0) {
      ++repairs.repeated_faces;
    } else {
      kept.insert(kept.end(), corners.begin(), corners.end());
    }
  }
  return kept;
}

}  // namespace

Indices boundary_triangles(const Eigen::Matrix3Xd& points, const Indices& tetrahedra) {
  const auto triangle = [&](std::int32_t i) { return triangle_across(tetrahedra, i); };
  Indices corners;
  for_each_equal<3>(std::ssize(tetrahedra), points.cols(), triangle,
                    [&](std::int32_t i, bool follows, bool precedes) {
                      if (follows || precedes) return;
                      auto [a, b, c] = triangle(i);
                      const std::array cell{a, b, c, tetrahedra[i]};
                      if (Tetrahedron(points, cell.data()).determinant > 0) std::swap(b, c);
                      corners.insert(corners.end(), {a, b, c});
                    });
  return corners;
}

Indices drawn_triangles(const MeshCore& mesh) {
  const Eigen::Matrix3Xd points = mesh.points();
  if (mesh.kind == MeshKind::volume) {
    return boundary_triangles(points, pick(mesh.first_vertex, mesh.tetrahedra));
  }
  Indices corners;
  for (Index face = 0; face < mesh.faces.size(); ++face)
    triangulate(points, mesh.faces[face], corners);
  return corners;
}

// Neighbouring tetrahedra share three corners, and quadrilaterals two. Those that stand alone are
// told apart by their thickness.
bool are_tetrahedra(const Eigen::Matrix3Xd& points, const Faces& faces) {
  constexpr double least_thick = 1e-6;
  constexpr double least_thick_alone = 0.3;
  const Indices sample = sample_rows(faces.size(), 1000);
  const double fullness = median(Vector::NullaryExpr(std::ssize(sample), [&](Index i) {
    return Tetrahedron(points, faces[sample[i]].data()).fullness();
  }));
  if (fullness < least_thick) return false;
  Repairs ignored;
  const Indices cells =
      distinct_tetrahedra({faces.corners.begin(), faces.corners.end()}, points.cols(), ignored);
  const Index shared = std::ssize(cells) - std::ssize(boundary_triangles(points, cells)) / 3;
  if (4 * shared >= std::ssize(cells)) return !cells.empty();
  std::vector<char> is_used(points.cols());
  for (const std::int32_t vertex : cells) is_used[vertex] = 1;
  return 8 * std::ranges::count(is_used, 1) >= 7 * std::ssize(cells) &&
         fullness >= least_thick_alone;
}

Elements volume_elements(const Eigen::Matrix3Xd& sites, const Discretization& volume) {
  return {volume.tetrahedra, 4, [&](Index number) {
            const Tetrahedron own(sites, &volume.tetrahedra[4 * number]);
            const double size = std::max(std::abs(own.determinant), own.least(volume.least_edge));
            Element element{{}, size / 6};
            if (!volume.compounds.empty() && volume.in_compound[number] != 0) return element;
            for (int edge = 0; const auto [i, j] : element_edges) {
              element.weights[edge++] = -own.normals[i].dot(own.normals[j]) / (6 * size);
            }
            return element;
          }};
}

void discretize_volume(const Eigen::Matrix3Xd& points, const Faces& faces,
                       const MeshOptions& options, Discretization& result) {
  constexpr double rounding = 1e-14;
  Indices& cells = result.tetrahedra;
  cells.assign(faces.corners.begin(), faces.corners.end());
  if (options.mend) cells = distinct_tetrahedra(cells, points.cols(), result.repairs);
  Indices boundary = boundary_triangles(points, cells);
  DisjointSets merged(points.cols());
  if (options.mend && options.weld && weld_facets(points, cells, 4, boundary, merged)) {
    for (std::int32_t& corner : cells) corner = merged.find(corner);
    cells = distinct_tetrahedra(cells, points.cols(), result.repairs);
    boundary = boundary_triangles(points, cells);
  }
  std::vector<double> lengths(cells.size() / 4);
  bool has_volume = false;
  for (Index number = 0; number < std::ssize(lengths); ++number) {
    const Tetrahedron own(points, &cells[4 * number]);
    lengths[number] = own.length;
    has_volume = has_volume || own.fullness() > rounding;
    if (!options.mend && own.fullness() <= rounding) {
      refuse("face {} (counted from 0) has no volume; mend takes such tetrahedra", number);
    }
  }
  if (!has_volume) refuse("every tetrahedron is flat; at least one must have a volume");
  if (options.mend) result.least_edge = least_edge_share * typical_length(lengths);

  result.number_corners(std::move(merged), points.cols(), cells);
  const Eigen::Matrix3Xd sites = points(Eigen::all, result.first_vertex);
  if (options.mend) merge_slivers(sites, result);
  for (std::size_t first = 0; options.mend && first < cells.size(); first += 4) {
    const Tetrahedron own(sites, &cells[first]);
    if (result.in_compound[first / 4] == 0 &&
        std::abs(own.determinant) < own.least(result.least_edge))
      ++result.repairs.slivers;
  }
  for (const std::int32_t vertex : boundary)
    result.on_boundary[result.pencil.row_of_vertex[vertex]] = 1;
  assemble(volume_elements(sites, result), sites.cols(), options.mass, false,
           result.pencil.stiffness, result.pencil.mass);
  add_compounds(result.compounds, result.pencil.stiffness);
}

}  // namespace fiedler
