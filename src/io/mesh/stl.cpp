// STL, in text and in binary. It lists each triangle's corners by their coordinates, so corners
// that are equal become one vertex, in the order in which they first appear.
#include <bit>

#include "core/repeats.hpp"
#include "io/lines.hpp"
#include "io/mesh/vertices.hpp"
#include "io/numbers.hpp"
#include "io/readers.hpp"

namespace fiedler::io {
namespace {

constexpr Index stl_header_bytes = 84;
constexpr Index stl_triangle_bytes = 50;
constexpr bool stl_is_swapped = std::endian::native != std::endian::little;

Index promised_triangles(std::string_view bytes) {
  double count = 0;
  number_type(SampleKind::unsigned_integer, 32)->read(&bytes[80], 1, stl_is_swapped, &count, 1);
  return static_cast<Index>(count);
}

std::vector<double> binary_corners(std::string_view bytes) {
  if (std::ssize(bytes) < stl_header_bytes) refuse("the STL file is cut short within its header");
  const Index promised = promised_triangles(bytes);
  Index count = (std::ssize(bytes) - stl_header_bytes) / stl_triangle_bytes;
  const Index end = stl_header_bytes + promised * stl_triangle_bytes;
  if (promised < count && bytes.find_first_not_of(bytes[end], end) == bytes.npos)
    count = promised;  // padding
  // Programs that stream their triangles leave the count at 0.
  if (promised != count && promised != 0) {
    refuse("the STL header promises {}, but {} follow", counted(promised, "triangle"), count);
  }
  std::vector<double> coordinates(9 * count);
  const NumberType& single = *number_type(SampleKind::floating, 32);
  for (Index face = 0; face < count; ++face) {
    constexpr Index normal_bytes = 12;
    single.read(&bytes[stl_header_bytes + face * stl_triangle_bytes + normal_bytes], 1,
                stl_is_swapped, &coordinates[9 * face], 9);
    if (!Vector::Map(&coordinates[9 * face], 9).allFinite()) {
      refuse("face {} (counted from 0) has a coordinate that is not finite", face);
    }
  }
  return coordinates;
}

std::vector<double> text_corners(std::string_view text, Faces& faces) {
  std::vector<double> coordinates;
  bool in_solid = false;
  for (Lines lines(text); lines.next_filled('\n');) {
    const std::string keyword = lowercase(lines.word());
    if (keyword == "vertex") {
      faces.corners.push_back(std::ssize(coordinates) / 3);
      read_vertex(lines, coordinates);
      lines.finish("the coordinates");
    } else if (keyword == "endloop") {
      faces.end_face();
    } else if (keyword.starts_with("solid") || keyword.starts_with("endsolid") ||
               keyword == "end") {
      in_solid = keyword.starts_with("solid");
    } else if (keyword != "facet" && keyword != "outer" && keyword != "endfacet" &&
               keyword != "color") {
      refuse("line {} does not belong in an STL file: '{}'", lines.number(),
             printable(lines.line()));
    }
  }
  if (in_solid) refuse("the STL file is cut short: it has no 'endsolid'");
  if (faces.starts.back() != std::ssize(faces.corners)) refuse("the last face has no 'endloop'");
  return coordinates;
}

}  // namespace

bool is_binary_stl(std::string_view bytes) {
  return std::ssize(bytes) > stl_header_bytes &&
         std::ssize(bytes) == stl_header_bytes + stl_triangle_bytes * promised_triangles(bytes);
}

bool is_text_stl(std::string_view text) {
  Lines lines(text);
  if (!lines.next_filled('\n') || !lowercase(lines.word()).starts_with("solid")) return false;
  const std::string second = lines.next_filled('\n') ? lowercase(lines.word()) : "";
  return second == "facet" || second == "color" || second == "endsolid";
}

Input read_stl(std::string_view bytes, const ReadOptions& options) {
  const bool is_text = !is_binary_stl(bytes) && is_text_stl(bytes);
  Faces faces;
  const std::vector<double> corners = is_text ? text_corners(bytes, faces) : binary_corners(bytes);
  if (corners.empty()) refuse("it has no vertices");
  const auto rows = Matrix::Map(corners.data(), 3, std::ssize(corners) / 3).transpose();
  const Ordering vertices = merge_equal_rows(Matrix(rows));
  faces.corners.assign(vertices.slot_of_node().begin(), vertices.slot_of_node().end());
  for (Index end = 3; !is_text && end <= rows.rows(); end += 3) faces.starts.push_back(end);
  faces.kind = FaceKind::polygons;
  Input input = vertex_input("STL", rows(vertices.first_node(), Eigen::all), faces.size(), options);
  input.details.push_back({"storage", is_text ? "ascii" : "binary"});
  if (options.kind == InputKind::mesh) input.faces = std::move(faces);
  return input;
}

}  // namespace fiedler::io
