// The public Mesh: the checks of its input, and what it says about itself.
#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "core/sparse_tools.hpp"
#include "mesh/mesh_core.hpp"
#include "mesh/tetrahedra.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 3> mesh_kind_names{"surface", "volume", "cloud"};
constexpr std::array<std::string_view, 3> face_kind_names{"auto", "polygons", "tetrahedra"};
constexpr std::array<std::string_view, 3> mass_names{"lumped", "full", "voronoi"};
constexpr std::array<std::string_view, 2> boundary_names{"neumann", "dirichlet"};

// Lengths are raised to the sixth power at most.
constexpr double longest_length = 1e40;

void check_vertices(const View& vertices) {
  if (vertices.rows() == 0) refuse("vertices has no rows; it must have one for each vertex");
  if (vertices.cols() != 2 && vertices.cols() != 3) {
    refuse("vertices has {} columns; it must have 2 or 3", vertices.cols());
  }
  check_range(vertices.rows(), 1, std::numeric_limits<std::int32_t>::max(),
              "the number of vertices");
  for (Index vertex = 0; vertex < vertices.rows(); ++vertex) {
    for (const double coordinate : vertices.row(vertex)) {
      if (std::abs(coordinate) <= longest_length) continue;
      refuse(
          "vertex {} (counted from 0) has the coordinate {}; each must be finite, and at most {}",
          vertex, coordinate, longest_length);
    }
  }
  const double extent = (vertices.colwise().maxCoeff() - vertices.colwise().minCoeff()).maxCoeff();
  if (extent > 0 && extent < 1 / longest_length) {
    refuse("the vertices span {:.2g}; they must span at least {}", extent, 1 / longest_length);
  }
}

void check_faces(const Faces& faces, Index vertices) {
  if (faces.starts.empty() || faces.starts.front() != 0 || !std::ranges::is_sorted(faces.starts) ||
      faces.starts.back() != std::ssize(faces.corners)) {
    refuse("faces: the starts must rise from 0 to the number of corners");
  }
  // A cover has two sides for each of up to three that a corner makes.
  check_range(std::ssize(faces.corners), 0, std::numeric_limits<std::int32_t>::max() / 6,
              "the number of the faces' corners");
  for (Index face = 0; face < faces.size(); ++face) {
    if (faces.kind == FaceKind::tetrahedra && faces[face].size() != 4) {
      refuse("face {} (counted from 0) has {} corners; a tetrahedron must have 4", face,
             faces[face].size());
    }
    for (const Index vertex : faces[face]) {
      if (vertex >= 0 && vertex < vertices) continue;
      const bool from_one = std::ranges::min(faces.corners) == 1 && vertex == vertices;
      refuse("face {} (counted from 0) names vertex {}; it must be between 0 and {}{}", face,
             vertex, vertices - 1, from_one ? ", so subtract 1 if the faces count from 1" : "");
    }
  }
}

MeshKind settle_kind(const Eigen::Matrix3Xd& points, Faces& faces) {
  if (faces.size() == 0) return MeshKind::cloud;
  if (faces.kind == FaceKind::automatic) {
    bool fours = true;
    for (Index face = 0; fours && face < faces.size(); ++face) fours = faces[face].size() == 4;
    faces.kind = fours && are_tetrahedra(points, faces) ? FaceKind::tetrahedra : FaceKind::polygons;
  }
  return faces.kind == FaceKind::tetrahedra ? MeshKind::volume : MeshKind::surface;
}

// Sets the masses, and numbers the parts that have no row among the `held` ones.
void finish_pencil(MeshPencil& pencil, const std::vector<char>& held = {}) {
  pencil.masses = pencil.mass * Vector::Ones(pencil.size());
  Partition& parts = pencil.free_parts = connected_components(pencil.stiffness);
  Vector sizes = Vector::Zero(parts.count);
  for (Index row = 0; row < pencil.size(); ++row) {
    sizes[parts.labels[row]] += !held.empty() && held[row] != 0 ? -HUGE_VAL : pencil.masses[row];
  }
  Indices ranking = all_rows(parts.count);
  std::ranges::stable_sort(ranking, std::greater(), [&](std::int32_t part) { return sizes[part]; });
  parts.count = (sizes.array() >= 0).count();
  parts.labels = pick(inverse(ranking), parts.labels);
  for (std::int32_t& label : parts.labels) label = label < parts.count ? label : -1;
}

void fix_boundary(const MeshPencil& whole, const std::vector<char>& on_boundary,
                  MeshPencil& inner) {
  Indices kept;
  Indices rows(whole.size(), -1);
  std::vector<char> held;
  for (std::int32_t site = 0; site < whole.size(); ++site) {
    if (on_boundary[site] != 0) continue;
    rows[site] = static_cast<std::int32_t>(kept.size());
    kept.push_back(site);
    held.push_back(0);
    for (SparseMatrix::InnerIterator entry(whole.stiffness, site); entry; ++entry) {
      if (on_boundary[entry.col()] != 0) held.back() = 1;
    }
  }
  principal_submatrix(whole.stiffness, kept).swap(inner.stiffness);
  principal_submatrix(whole.mass, kept).swap(inner.mass);
  inner.row_of_vertex = whole.row_of_vertex;
  for (std::int32_t& row : inner.row_of_vertex) row = row < 0 ? row : rows[row];
  finish_pencil(inner, held);
}

std::string repairs_in_words(const Repairs& repairs, MeshKind kind) {
  std::vector<std::string> parts;
  const auto say = [&](Index count, std::string_view verb, std::string_view one,
                       std::string_view many) {
    if (count > 0) parts.push_back(fmt::format("{} {} {}", verb, count, count == 1 ? one : many));
  };
  if (kind == MeshKind::cloud) {
    say(repairs.unused_vertices, "left out", "stray point", "stray points");
    say(repairs.merged_vertices, "merged", "repeated point", "repeated points");
  } else {
    say(repairs.unused_vertices, "left out", "unused vertex", "unused vertices");
    say(repairs.merged_vertices, "merged", "vertex along a seam", "vertices along seams");
  }
  say(repairs.empty_faces, "dropped", "empty face", "empty faces");
  say(repairs.repeated_faces, "dropped", "repeated face", "repeated faces");
  say(repairs.slivers, kind == MeshKind::volume ? "absorbed" : "thickened", "sliver", "slivers");
  say(repairs.non_manifold_edges, "joined the faces at", "non-manifold edge", "non-manifold edges");
  return fmt::format("{}", fmt::join(parts, ", "));
}

// With a row and a column for each vertex.
SparseMatrix on_vertices(const SparseMatrix& matrix, const Indices& row_of_vertex) {
  const Index n = std::ssize(row_of_vertex);
  SparseMatrix result(n, n);
  Indices firsts;
  for (std::int32_t vertex = 0; vertex < n; ++vertex) {
    if (row_of_vertex[vertex] == std::ssize(firsts)) firsts.push_back(vertex);
    result.outerIndexPtr()[vertex + 1] = matrix.outerIndexPtr()[firsts.size()];
  }
  result.resizeNonZeros(matrix.nonZeros());
  result.coeffs() = matrix.coeffs();
  std::transform(matrix.innerIndexPtr(), matrix.innerIndexPtr() + matrix.nonZeros(),
                 result.innerIndexPtr(), [&](int column) { return firsts[column]; });
  return result;
}

}  // namespace

std::string_view name(MeshKind kind) { return mesh_kind_names.at(static_cast<std::size_t>(kind)); }
std::string_view name(FaceKind kind) { return face_kind_names.at(static_cast<std::size_t>(kind)); }
std::string_view name(Mass mass) { return mass_names.at(static_cast<std::size_t>(mass)); }
std::string_view name(Boundary boundary) {
  return boundary_names.at(static_cast<std::size_t>(boundary));
}

FaceKind parse_face_kind(std::string_view text) {
  return parse_name<FaceKind>(text, face_kind_names, "kind");
}
Mass parse_mass(std::string_view text) { return parse_name<Mass>(text, mass_names, "mass"); }
Boundary parse_boundary(std::string_view text) {
  return parse_name<Boundary>(text, boundary_names, "boundary");
}

std::vector<std::pair<std::string_view, Index>> Repairs::named() const {
  return {{"unused_vertices", unused_vertices},
          {"merged_vertices", merged_vertices},
          {"empty_faces", empty_faces},
          {"repeated_faces", repeated_faces},
          {"slivers", slivers},
          {"non_manifold_edges", non_manifold_edges},
          {"flipped_edges", flipped_edges}};
}

void check_no_laplacian(Laplacian given, Laplacian by_default) {
  if (given != by_default) refuse("laplacian is '{}', but a mesh has its own", name(given));
}

double typical_length(std::span<const double> lengths) {
  constexpr Index sample_size = 1001;
  std::vector<double> positive;
  for (const Index count : {sample_size, std::ssize(lengths)}) {
    for (const std::int32_t i : sample_rows(std::ssize(lengths), count)) {
      if (lengths[i] > 0) positive.push_back(lengths[i]);
    }
    if (!positive.empty()) return median(Vector::Map(positive.data(), std::ssize(positive)));
  }
  refuse("every face is empty; at least one must have an area");
}

void Discretization::number_sites(const Indices& leaders) {
  Indices& rows = pencil.row_of_vertex = leaders;
  for (std::int32_t vertex = 0; vertex < std::ssize(rows); ++vertex) {
    if (leaders[vertex] == vertex) {
      rows[vertex] = static_cast<std::int32_t>(first_vertex.size());
      first_vertex.push_back(vertex);
    } else if (leaders[vertex] >= 0) {
      rows[vertex] = rows[leaders[vertex]];
      ++repairs.merged_vertices;
    } else {
      ++repairs.unused_vertices;
    }
  }
  on_boundary.resize(first_vertex.size());
}

void Discretization::number_corners(DisjointSets merged, Index vertices, Indices& corners) {
  std::vector<char> is_used(vertices);
  for (const std::int32_t vertex : corners) is_used[vertex] = 1;
  Indices leaders(vertices);
  for (Index vertex = 0; vertex < vertices; ++vertex) {
    const std::int32_t leader = merged.find(vertex);
    leaders[vertex] = is_used[leader] != 0 ? leader : -1;
  }
  number_sites(leaders);
  for (std::int32_t& corner : corners) corner = pencil.row_of_vertex[corner];
}

MeshCore::MeshCore(const View& given_vertices, Faces given_faces, const MeshOptions& given_options)
    : vertices(given_vertices), faces(std::move(given_faces)), options(given_options) {
  check_vertices(vertices);
  check_faces(faces, vertices.rows());
  const Stage stage("building the mesh's matrices");
  const Eigen::Matrix3Xd columns = points();
  kind = settle_kind(columns, faces);
  if (options.mass == (kind == MeshKind::cloud ? Mass::full : Mass::voronoi) &&
      kind != MeshKind::surface) {
    refuse("mass is '{}', which a {} does not have; take 'lumped'", name(options.mass), name(kind));
  }
  if (kind == MeshKind::surface)
    discretize_surface(columns, faces, options, Boundary::neumann, *this);
  if (kind == MeshKind::volume) discretize_volume(columns, faces, options, *this);
  if (kind == MeshKind::cloud) discretize_cloud(columns, *this);
  finish_pencil(pencil);
  if (const std::string words = repairs_in_words(repairs, kind); !words.empty()) {
    warnings.push_back(fmt::format("mended the {}: {}", name(kind), words));
  }
}

Eigen::Matrix3Xd MeshCore::points() const {
  Eigen::Matrix3Xd columns = Eigen::Matrix3Xd::Zero(3, vertices.rows());
  columns.topRows(vertices.cols()) = vertices.transpose();
  return columns;
}

const MeshPencil& MeshCore::pencil_for(Boundary boundary) const {
  if (boundary == Boundary::neumann) return pencil;
  std::call_once(dirichlet_built_, [&] {
    Discretization unflipped;
    if (flipped_boundary) discretize_surface(points(), faces, options, boundary, unflipped);
    fix_boundary(flipped_boundary ? unflipped.pencil : pencil, on_boundary, dirichlet_);
  });
  return dirichlet_;
}

void MeshCore::check_boundary(Boundary boundary, std::vector<std::string>& said) const {
  const Index inner = pencil_for(boundary).size();
  if (inner == 0) refuse("boundary is 'dirichlet', but every vertex lies on the boundary");
  if (boundary == Boundary::dirichlet && inner == pencil.size()) {
    said.emplace_back("the shape has no boundary, so the Dirichlet condition changes nothing");
  }
}

void MeshCore::pass_unused(const View& x, const Vector& gains, Matrix& y) const {
  for (Index vertex = 0; repairs.unused_vertices > 0 && vertex < x.rows(); ++vertex) {
    if (pencil.row_of_vertex[vertex] < 0) y.row(vertex) = gains[vertex] * x.row(vertex);
  }
}

Matrix MeshPencil::to_rows(const View& by_vertex) const {
  if (size() == by_vertex.rows()) return by_vertex;
  Matrix means = Matrix::Zero(size(), by_vertex.cols());
  Vector counts = Vector::Zero(size());
  for (Index vertex = 0; const std::int32_t row : row_of_vertex) {
    if (row >= 0) means.row(row) += (by_vertex.row(vertex) - means.row(row)) / ++counts[row];
    ++vertex;
  }
  return means;
}

Matrix MeshPencil::to_vertices(Matrix by_row) const {
  if (size() == std::ssize(row_of_vertex)) return by_row;
  Matrix result = allocate(std::ssize(row_of_vertex), by_row.cols());
  for (Index j = 0; j < result.cols(); ++j) {
    for (Index vertex = 0; const std::int32_t row : row_of_vertex) {
      result(vertex++, j) = row < 0 ? 0 : by_row(row, j);
    }
  }
  return result;
}

Matrix MeshPencil::null_part(const ConstBlock& x) const {
  const Indices& labels = free_parts.labels;
  const auto sums = [&](const auto& terms) {
    Vector totals = Vector::Zero(free_parts.count + 1);  // the first is for the held rows
    for (Index row = 0; row < size(); ++row) totals[labels[row] + 1] += terms[row];
    return totals;
  };
  const Vector sizes = sums(masses);
  Matrix part(x.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const Vector means = sums(masses.cwiseProduct(x.col(j))).cwiseQuotient(sizes);
    for (Index row = 0; row < size(); ++row)
      part(row, j) = labels[row] < 0 ? 0 : means[labels[row] + 1];
  }
  return part;
}

Vector MeshPencil::norms(const ConstBlock& x) const {
  return Vector::NullaryExpr(x.cols(), [&](Index j) {
    const double largest = x.col(j).cwiseAbs().maxCoeff();
    if (largest == 0) return 0.0;
    const Vector scaled_down = x.col(j) / largest;
    return largest * std::sqrt(scaled_down.dot(mass * scaled_down));
  });
}

Mesh::Mesh(const View& vertices, Faces faces, const MeshOptions& options)
    : core_(std::make_shared<const MeshCore>(vertices, std::move(faces), options)) {}

Index Mesh::n() const { return core_->vertices.rows(); }
const Matrix& Mesh::vertices() const { return core_->vertices; }
const Faces& Mesh::faces() const { return core_->faces; }
MeshKind Mesh::kind() const { return core_->kind; }
const MeshOptions& Mesh::options() const { return core_->options; }
Index Mesh::components() const { return core_->pencil.free_parts.count; }
const Repairs& Mesh::repairs() const { return core_->repairs; }
const std::vector<std::string>& Mesh::warnings() const { return core_->warnings; }
Index Mesh::unknowns(Boundary boundary) const { return core_->pencil_for(boundary).size(); }

SparseMatrix Mesh::stiffness(Boundary boundary) const {
  const MeshPencil& pencil = core_->pencil_for(boundary);
  return on_vertices(pencil.stiffness, pencil.row_of_vertex);
}

SparseMatrix Mesh::mass(Boundary boundary) const {
  const MeshPencil& pencil = core_->pencil_for(boundary);
  return on_vertices(pencil.mass, pencil.row_of_vertex);
}

Labels Mesh::boundary() const {
  std::vector<Index> found;
  for (Index vertex = 0; const std::int32_t site : core_->pencil.row_of_vertex) {
    if (site >= 0 && core_->on_boundary[site] != 0) found.push_back(vertex);
    ++vertex;
  }
  return Labels::Map(found.data(), std::ssize(found));
}

}  // namespace fiedler
