// What the readers of OFF, OBJ, STL and Gmsh files share.
#pragma once

#include <array>

#include "io/columns.hpp"
#include "io/lines.hpp"

namespace fiedler::io {

inline constexpr std::array<std::string_view, 3> axis_letters{"x", "y", "z"};

inline void read_vertex(Lines& lines, std::vector<double>& coordinates) {
  for (const std::string_view axis : axis_letters) coordinates.push_back(lines.real(axis));
}

/// With a row for each three coordinates.
inline Matrix vertex_rows(const std::vector<double>& coordinates) {
  return Matrix::Map(coordinates.data(), 3, std::ssize(coordinates) / 3).transpose();
}

inline Input vertex_input(std::string_view format, Matrix vertices, Index faces,
                          const ReadOptions& options) {
  if (vertices.rows() == 0) refuse("it has no vertices");
  Input input;
  input.format = format;
  input.details = {{"faces", std::to_string(faces)}};
  input.face_count = faces;
  input.points = std::move(vertices);
  std::vector<Column> columns = numbered_columns(3);
  for (Column& column : columns) column.name = axis_letters.at(column.number - 1);
  keep_columns(std::move(columns), options.columns, input);
  return input;
}

}  // namespace fiedler::io
