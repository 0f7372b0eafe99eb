// Binds meshes, their files, geodesics and signatures.
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>

#include "bindings.hpp"
#include "fiedler/geodesics.hpp"
#include "fiedler/io.hpp"
#include "fiedler/signature.hpp"
#include "io/source.hpp"

namespace fiedler::python {
namespace {

MeshOptions mesh_options(const nb::dict& fields) {
  MeshOptions options{parse_mass(text(fields, "mass"))};
  take(fields, "mend", options.mend);
  take(fields, "weld", options.weld);
  return options;
}

Mesh make_mesh(const Array& vertices, const LabelArray& corners, const LabelArray& starts,
               std::string_view kind, const nb::dict& fields) {
  Faces faces;
  faces.corners.assign(corners.data(), corners.data() + corners.size());
  faces.starts.assign(starts.data(), starts.data() + starts.size());
  faces.kind = parse_face_kind(kind);
  const MeshOptions options = mesh_options(fields);
  return run_unlocked([&] { return Mesh(view(vertices), std::move(faces), options); });
}

nb::object mesh_and_warnings(const std::filesystem::path& path, const ReadOptions& read,
                             const nb::dict& fields) {
  const MeshOptions options = mesh_options(fields);
  Input input = run_unlocked([&] { return read_input(path, read); });
  const auto build = [&] { return Mesh(input.points, std::move(input.faces), options); };
  return nb::make_tuple(run_unlocked([&] { return io::naming_in_errors(path, build); }),
                        to_texts(input.warnings));
}

nb::object face_arrays(const Mesh& mesh) {
  const auto array = [](const std::vector<Index>& values) {
    return to_numpy(Labels(Labels::Map(values.data(), std::ssize(values))));
  };
  return nb::make_tuple(array(mesh.faces().corners), array(mesh.faces().starts));
}

nb::dict repair_fields(const Mesh& mesh) {
  const Repairs& repairs = mesh.repairs();
  nb::dict fields;
  for (const auto& [key, count] : repairs.named()) fields[to_text(key)] = count;
  return fields;
}

nb::dict signature_fields(const Mesh& mesh, std::string_view kind, std::optional<Index> k,
                          Index count, const std::optional<Array>& scales,
                          const EigsOptions& solver) {
  SignatureOptions options{k, count, {}, solver};
  if (scales) options.scales = view(*scales).reshaped();
  Signature found =
      run_unlocked([&] { return signature(mesh, parse_signature_kind(kind), options); });
  nb::dict fields;
  fields["values"] = to_numpy(std::move(found.values));
  fields["scales"] = to_numpy(std::move(found.scales));
  fields["eigenvalues"] = to_numpy(std::move(found.eigenvalues));
  fields["converged"] = found.converged;
  fields["warnings"] = to_texts(found.warnings);
  return fields;
}

}  // namespace

void bind_mesh(nb::module_& module) {
  using namespace nb::literals;
  const auto matrix_by = [](auto member) {
    return [member](const Mesh& mesh, std::string_view boundary) {
      SparseMatrix matrix = run_unlocked([&] { return (mesh.*member)(parse_boundary(boundary)); });
      nb::object result = nb::cast(SparseMatrix());
      nb::cast<SparseMatrix&>(result).swap(matrix);
      return result;
    };
  };
  nb::class_<Mesh>(module, "Mesh")
      .def("n", &Mesh::n)
      .def("kind", [](const Mesh& mesh) { return name(mesh.kind()); })
      .def("components", &Mesh::components)
      .def("vertices", [](const Mesh& mesh) { return to_numpy(Matrix(mesh.vertices())); })
      .def("faces", &face_arrays)
      .def("boundary", [](const Mesh& mesh) { return to_numpy(mesh.boundary()); })
      .def("stiffness", matrix_by(&Mesh::stiffness))
      .def("mass", matrix_by(&Mesh::mass))
      .def("repairs", &repair_fields)
      .def("warnings", [](const Mesh& mesh) { return to_texts(mesh.warnings()); });
  nb::class_<GeodesicSolver>(module, "GeodesicSolver")
      .def("distances", [](const GeodesicSolver& solver, const LabelArray& sources) {
        const Labels vertices = labels_of(sources);
        return to_numpy(run_unlocked([&] { return solver.distances(vertices); }));
      });
  module.def("mesh", &make_mesh);
  module.def("read_mesh", &mesh_and_warnings);
  module.def("write_mesh", [](const Mesh& mesh, const std::filesystem::path& path,
                              const Array& values, bool are_labels) {
    run_unlocked([&] { write_mesh(mesh, path, view(values), are_labels); });
  });
  module.def("geodesic_solver",
             [](const Mesh& mesh) { return run_unlocked([&] { return GeodesicSolver(mesh); }); });
  module.def("signature", &signature_fields, "mesh"_a, "kind"_a, "k"_a.none(), "count"_a,
             "scales"_a.none(), "solver"_a);
}

}  // namespace fiedler::python
