// The two plain mesh formats: Geomview's OFF and Wavefront's OBJ.
#include <algorithm>
#include <array>

#include "io/mesh/vertices.hpp"
#include "io/readers.hpp"

namespace fiedler::io {
namespace {

Index count_words(Lines& lines) {
  Index count = 0;
  while (!lines.word().empty()) ++count;
  return count;
}

/// Passes the keyword, to which the counts may be joined, and returns the letters before "OFF".
std::optional<std::string_view> take_off_keyword(Lines& lines) {
  if (!lines.next_filled('#')) return std::nullopt;
  const std::string_view line = lines.unread();
  const std::size_t letters = std::min(line.find_first_not_of("STCN4n"), line.size());
  if (!line.substr(letters).starts_with("OFF")) return std::nullopt;
  lines.skip(letters + 3);
  return line.substr(0, letters);
}

/// Whether counts open the text, and as many lines follow. Unless the file is `named` as OFF, a
/// face must follow the vertices. No table looks like that, since a face has more fields than the
/// counts.
bool has_off_counts(std::string_view text, bool named) {
  Lines lines(text);
  lines.next_filled('#');
  const Index vertices = parse_whole(lines.word()).value_or(0);
  const Index faces = parse_whole(lines.word()).value_or(-1);
  if (vertices < 1 || faces < (named ? 0 : 1) || count_words(lines) > 1) return false;
  Index found = 0;
  for (; lines.next_filled('#'); ++found) {
    const Index corners = found < vertices ? 2 : parse_whole(lines.word()).value_or(Index{0});
    if (count_words(lines) < std::max<Index>(corners, 3) || corners < 2) return false;
  }
  return found - vertices == faces;
}

// A colour may follow the corners.
void read_off_face(Lines& lines, Index vertices, Faces& faces) {
  const std::string corner = fmt::format("a vertex of face {} (counted from 0)", faces.size());
  for (Index left = lines.whole("the number of corners", 0, largest_count); left > 0; --left) {
    faces.corners.push_back(lines.whole(corner, 0, vertices - 1));
  }
  faces.end_face();
}

}  // namespace

bool is_off(std::string_view text, bool named) {
  Lines lines(text);
  if (!take_off_keyword(lines)) return has_off_counts(text, named);
  return lines.unread().find_first_not_of("0123456789 \t") == text.npos || lines.word() == "BINARY";
}

Input read_off(std::string_view text, const ReadOptions& options) {
  Lines lines(text);
  const std::string_view letters = take_off_keyword(lines).value_or("");
  if (letters.find_first_of("4n") != letters.npos || lines.unread().starts_with("BINARY")) {
    refuse("line {} is '{}'; OFF is read as text, and in three dimensions", lines.number(),
           printable(lines.line()));
  }
  if (lines.done() && !lines.next_filled('#')) refuse("the file ends before the counts");
  const Index vertices = lines.whole("the number of vertices", 0, largest_count);
  const Index faces = lines.whole("the number of faces", 0, largest_count);
  const std::string promise =
      fmt::format("line {} promises {} vertices and {} faces", lines.number(), vertices, faces);

  std::vector<double> coordinates;
  Index extras = 0;  // colours and normals
  Index found = 0;
  Faces polygons;
  for (; lines.next_filled('#'); ++found) {
    if (found >= vertices && options.kind == InputKind::mesh)
      read_off_face(lines, vertices, polygons);
    if (found >= vertices) continue;
    read_vertex(lines, coordinates);
    const Index more = count_words(lines);
    if (found == 0) extras = more;
    if (more != extras && letters.empty()) {
      refuse("line {} has {} where the first vertex has {}; {}", lines.number(),
             counted(3 + more, "field"), 3 + extras, promise);
    }
  }
  if (found != vertices + faces) refuse("{}, but {} lines follow", promise, found);
  Input input = vertex_input("OFF", vertex_rows(coordinates), faces, options);
  input.faces = std::move(polygons);
  return input;
}

bool is_obj(std::string_view text) {
  constexpr Index sampled_lines = 100;
  constexpr auto keywords = std::to_array<std::string_view>(
      {"v", "vt", "vn", "vp", "f", "l", "p", "o", "g", "s", "mtllib", "usemtl"});
  Index vertices = 0;
  Lines lines = Lines(text).continued();
  for (Index i = 0; i < sampled_lines && lines.next_filled('#'); ++i) {
    const std::string_view keyword = lines.word();
    if (std::ranges::count(keywords, keyword) == 0) return false;
    if (keyword != "v") {
      if (keyword != "mtllib") count_words(lines);  // passes the lines that continue it
      continue;
    }
    double value = 0;
    if (!parse_number(lines.word(), {}, value) || count_words(lines) < 2) return false;
    ++vertices;
  }
  return vertices > 0;
}

Input read_obj(std::string_view text, const ReadOptions& options) {
  std::vector<double> coordinates;
  Index faces = 0;
  Index last_corner = 0;
  Index its_line = 0;
  bool has_lines = false;
  const bool keeps_faces = options.kind == InputKind::mesh;
  Faces polygons;
  for (Lines lines = Lines(text).continued(); lines.next_filled('#');) {
    const std::string_view keyword = lines.word();
    if (keyword == "v") read_vertex(lines, coordinates);
    has_lines = has_lines || keyword == "l";
    if (keyword != "f") continue;
    ++faces;
    while (!lines.done()) {
      const std::string_view word = lines.word();
      const Index corner = parse_whole(word.substr(0, word.find('/'))).value_or(0);
      if (keeps_faces) {
        // A negative number counts back from the last vertex so far.
        const Index vertex = corner < 0 ? std::ssize(coordinates) / 3 + corner : corner - 1;
        if (vertex < 0) {
          refuse("line {} names the vertex '{}'; they count from 1, or back from -1",
                 lines.number(), printable(word));
        }
        polygons.corners.push_back(vertex);
      }
      if (corner <= last_corner) continue;
      last_corner = corner;
      its_line = lines.number();
    }
    if (keeps_faces) polygons.end_face();
  }
  if (last_corner > std::ssize(coordinates) / 3) {
    refuse("line {} names vertex {}, but the file has only {}", its_line, last_corner,
           coordinates.size() / 3);
  }
  Input input = vertex_input("OBJ", vertex_rows(coordinates), faces, options);
  input.faces = std::move(polygons);
  input.faces.kind = FaceKind::polygons;
  if (keeps_faces && faces == 0 && has_lines) {
    input.warnings.emplace_back(
        "it has no faces, so it is taken as a scan; its lines are not used");
  }
  return input;
}

}  // namespace fiedler::io
