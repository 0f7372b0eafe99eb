#include "mesh/tetrahedra.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <map>
#include <numeric>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "core/sparse_assembly.hpp"
#include "mesh/polygons.hpp"
#include "mesh/seams.hpp"

namespace fiedler {
namespace {

// Fullness is the volume over that of a regular tetrahedron with edges as long. A sliver has less
// than this share of a neighbour's.
constexpr double sliver_share = 0.03;

// One that has no such neighbour is given at least this fullness.
constexpr double least_fullness = 1e-7;

// The least length of those edges, as a share of the median.
constexpr double least_edge_share = 1e-4;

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

// The one that lies across from corner i, with ascending corners.
std::array<std::int32_t, 3> triangle_across(const Indices& tetrahedra, std::int32_t i) {
  const auto corner = [&](int other) { return tetrahedra[i ^ other]; };
  const auto [low, high] = std::minmax({corner(1), corner(2), corner(3)});
  return {low, corner(1) ^ corner(2) ^ corner(3) ^ low ^ high, high};
}

// A sliver's own energy would tie its four corners to a plane, and without it the triangles on its
// two sides would not match. Either makes the eigenvalues wrong at any size of the elements. Its
// volume times its gradient stays finite, though. So it joins a neighbour, and the two count with
// their mean gradient, which is exact for linear functions (Liu, Dai and Nguyen, 2007).
class SliverMerger {
 public:
  SliverMerger(const Eigen::Matrix3Xd& sites, Discretization& volume)
      : sites_(sites), volume_(volume), cells_(volume.tetrahedra) {}

  void run() {
    const Index count = std::ssize(cells_) / 4;
    volume_.in_compound.resize(count);
    fullness_ = Vector::NullaryExpr(count, [&](Index cell) { return at(cell).fullness(); });
    if (fullness_.minCoeff() >= sliver_share * fullness_.maxCoeff()) return;
    find_contacts();
    // A sliver may lie on another, so they join in rounds.
    for (std::size_t before = 1; before != members_.size();) {
      before = members_.size();
      for (const auto& [own, other] : contacts_) try_to_join(own, other);
      checkpoint();
    }
    std::map<std::int32_t, std::vector<std::int32_t>> slivers_of_host;
    for (const auto& [cell, member] : members_) slivers_of_host[member.host].push_back(cell);
    for (const auto& [host, slivers] : slivers_of_host) add_compound(host, slivers);
    volume_.repairs.slivers += std::ssize(members_);
  }

 private:
  struct Member {
    std::int32_t host;
    double sign;  // of its determinant, if it lay on the right side of its neighbours
  };

  [[nodiscard]] Tetrahedron at(Index cell) const { return {sites_, &cells_[4 * cell]}; }

  // Pairs of corners that lie across one triangle, the first in a thin cell. Full hosts come first.
  void find_contacts() {
    std::int32_t last = 0;
    for_each_equal<3>(
        std::ssize(cells_), sites_.cols(),
        [&](std::int32_t i) { return triangle_across(cells_, i); },
        [&](std::int32_t i, bool follows, bool /*precedes*/) {
          if (follows && fullness_[i / 4] < sliver_share) contacts_.push_back({i, last});
          if (follows && fullness_[last / 4] < sliver_share) contacts_.push_back({last, i});
          last = i;
        });
    std::ranges::stable_sort(contacts_, std::greater(),
                             [&](const auto& contact) { return fullness_[contact[1] / 4]; });
  }

  void try_to_join(std::int32_t own, std::int32_t other) {
    if (members_.contains(own / 4) || volume_.in_compound[own / 4] != 0) return;
    const auto found = members_.find(other / 4);
    const Tetrahedron neighbor = at(other / 4);
    const Member via = found != members_.end()
                           ? found->second
                           : Member{other / 4, neighbor.determinant < 0 ? -1.0 : 1.0};
    const Tetrahedron sliver = at(own / 4);
    const double facing = via.sign * sliver.normals[own % 4].dot(neighbor.normals[other % 4]);
    constexpr double most_volume_share = 0.25;
    if (facing == 0 || !(fullness_[own / 4] < sliver_share * fullness_[via.host]) ||
        fullness_[via.host] < least_fullness ||
        std::abs(sliver.determinant) > most_volume_share * std::abs(at(via.host).determinant)) {
      return;
    }
    members_[own / 4] = {via.host, facing > 0 ? -1.0 : 1.0};
    volume_.in_compound[own / 4] = volume_.in_compound[via.host] = 1;
  }

  void add_compound(std::int32_t host, const std::vector<std::int32_t>& slivers) {
    const Tetrahedron own = at(host);
    Compound& compound = volume_.compounds.emplace_back();
    compound.gradient.resize(3, 4 * (1 + std::ssize(slivers)));
    double determinant = 0;
    const auto add = [&](std::int32_t cell, double sign) {
      const Tetrahedron part = at(cell);
      determinant += sign * part.determinant;
      for (int i = 0; i < 4; ++i) {
        compound.gradient.col(std::ssize(compound.sites)) = sign * part.normals[i];
        compound.sites.push_back(cells_[4 * cell + i]);
      }
    };
    add(host, own.determinant < 0 ? -1 : 1);
    for (const std::int32_t cell : slivers) add(cell, members_[cell].sign);
    // Only a tangled mesh has slivers that take back much of their host's volume.
    determinant = std::max(determinant, std::abs(own.determinant) / 10);
    compound.size = determinant / 6;
    compound.excess = compound.gradient /= determinant;
    for (int i = 0; i < 4; ++i) compound.excess.col(i) -= own.normals[i] / own.determinant;
    compound.excess *= std::sqrt(std::abs(own.determinant) / 6);
  }

  const Eigen::Matrix3Xd& sites_;
  Discretization& volume_;
  const Indices& cells_;
  Vector fullness_;
  std::vector<std::array<std::int32_t, 2>> contacts_;
  std::map<std::int32_t, Member> members_;
};

void add_compounds(const std::vector<Compound>& compounds, SparseMatrix& stiffness) {
  if (compounds.empty()) return;
  std::vector<Triplet> entries;
  for (const auto& [sites, gradient, excess, size] : compounds) {
    for (Index i = 0; i < std::ssize(sites); ++i) {
      for (Index j = 0; j < i; ++j) {
        if (sites[i] == sites[j]) continue;
        const auto [low, high] = std::minmax(sites[i], sites[j]);
        entries.push_back(
            {low, high,
             size * gradient.col(i).dot(gradient.col(j)) + excess.col(i).dot(excess.col(j))});
      }
    }
  }
  SparseMatrix added;
  compress(stiffness.rows(), stiffness.cols(), entries, {.mirror = 1}, added);
  stiffness += added;
  finish_stiffness(false, stiffness);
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
  if (options.mend && options.weld && weld_facets(points, boundary, 3, merged)) {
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
  if (options.mend) SliverMerger(sites, result).run();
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
