#include "shapes.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "console.hpp"
#include "inputs.hpp"
#include "io/source.hpp"
#include "values.hpp"

namespace fiedler::cli {

FlagGroup ShapeOptions::flags(std::initializer_list<std::string_view> without) {
  FlagGroup group{
      "Shape (with --as mesh)",
      {{"--boundary", "NAME", "neumann (default): no flow across it; or dirichlet: 0 on it",
        into(boundary, parse_boundary)},
       {"--mass", "KIND", "lumped (default), full or voronoi", into(mass)},
       {"--mend", "yes|no", "Drop bad faces, thicken slivers and flip edges (default: yes)",
        into(mesh.mend, parse_yes_or_no)},
       {"--weld", "yes|no", "Let that join boundary edges that coincide (default: yes)",
        into(mesh.weld, parse_yes_or_no)},
       {"--show", "N", "The result's column, from 1, that colours a plot or a PLY file",
        into(show)}}};
  std::erase_if(group.flags,
                [&](const Flag& flag) { return std::ranges::count(without, flag.names) > 0; });
  return group;
}

Mesh ShapeOptions::build(Input& input, const std::string& path) const {
  MeshOptions options = mesh;
  if (!mass.empty()) options.mass = parse_mass(mass);
  return io::naming_in_errors(path,
                              [&] { return Mesh(input.points, std::move(input.faces), options); });
}

bool is_shape_flag(std::string_view flag) {
  return std::ranges::count(ShapeOptions().flags().flags, flag, &Flag::names) > 0;
}

void tell_of_faces(const Input& input, const InputOptions& options, bool takes_mesh) {
  if (input.face_count == 0 || options.read.kind != InputKind::automatic) return;
  tell("note", fmt::format("the faces of {} are not used; {}--as mesh takes the shape itself",
                           input_name(options.path), takes_mesh ? "" : "in eigs and filter, "));
}

std::string describe(const Mesh& mesh) {
  if (mesh.kind() == MeshKind::cloud) return "a cloud of " + io::counted(mesh.n(), "point");
  const Index faces = mesh.faces().size();
  return fmt::format(
      "a {} of {} vertices and {}", name(mesh.kind()), fmt::group_digits(mesh.n()),
      mesh.kind() == MeshKind::surface
          ? io::counted(faces, "face")
          : fmt::format("{} tetrahedr{}", fmt::group_digits(faces), faces == 1 ? "on" : "a"));
}

void report_mesh(const Mesh& mesh, Report& report) {
  Report fields;
  fields.set("kind", name(mesh.kind()));
  fields.set("faces", mesh.faces().size());
  fields.set(mesh.kind() == MeshKind::volume ? "volume" : "area", mesh.mass().sum());
  fields.set("boundary_vertices", mesh.boundary().size());
  fields.set("mass", name(mesh.options().mass));
  fields.set("mend", mesh.options().mend);
  Report repairs;
  for (const auto& [key, count] : mesh.repairs().named()) repairs.set(std::string(key), count);
  fields.set("repairs", repairs);
  report.set("components", mesh.components());
  report.set("mesh", fields);
}

}  // namespace fiedler::cli
