// What the commands do for a mesh: its flags, building it, and reporting on it.
#pragma once

#include <optional>
#include <string>

#include "fiedler/mesh.hpp"
#include "options.hpp"
#include "report.hpp"

namespace fiedler::cli {

struct ShapeOptions {
  MeshOptions mesh;
  Boundary boundary = Boundary::neumann;
  std::string mass;           ///< a kind of mass or, for a matrix in eigs, a file
  std::optional<Index> show;  ///< the column of the result that gives the colours, from 1

  /// Without the flags that are named.
  FlagGroup flags(std::initializer_list<std::string_view> without = {});

  /// It takes the faces out of the input, and names the file in errors.
  [[nodiscard]] Mesh build(Input& input, const std::string& path) const;
};

bool is_shape_flag(std::string_view flag);

/// Points to --as mesh if the file has faces, and nothing says how to read it.
void tell_of_faces(const Input& input, const InputOptions& options, bool takes_mesh);

/// Such as "a surface of 8 vertices and 12 faces".
std::string describe(const Mesh& mesh);

void report_mesh(const Mesh& mesh, Report& report);

}  // namespace fiedler::cli
