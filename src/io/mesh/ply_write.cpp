#include "io/mesh/ply_write.hpp"

#include <bit>
#include <limits>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "io/source.hpp"
#include "mesh/tetrahedra.hpp"

namespace fiedler {
namespace io {
namespace {

template <class Stored, class Value>
void append_as(Value value, std::string& bytes) {
  const auto stored = static_cast<Stored>(value);
  bytes.append(reinterpret_cast<const char*>(&stored), sizeof stored);
}

Faces outer_faces(const Mesh& mesh) {
  const Indices corners = drawn_triangles(mesh.core());
  return Eigen::MatrixXi::Map(corners.data(), 3, std::ssize(corners) / 3).transpose();
}

std::string ply_header(const plot::PaintedShape& shape, Index columns, const Faces& faces,
                       bool has_long_face) {
  std::string header = fmt::format("ply\nformat binary_{}_endian 1.0\n",
                                   std::endian::native == std::endian::little ? "little" : "big");
  for (std::size_t label = 0; label < shape.classes.size(); ++label) {
    header += fmt::format("comment label {} is {}\n", label, printable(shape.classes[label], 200));
  }
  header +=
      fmt::format("element vertex {}\nproperty double x\nproperty double y\nproperty double z\n",
                  shape.mesh.n());
  if (shape.values.size() > 0) {
    header += "property uchar red\nproperty uchar green\nproperty uchar blue\n";
    header += shape.are_classes ? "property int label\n" : "property float quality\n";
  }
  for (Index j = 0; j < columns; ++j) {
    header +=
        columns == 1 ? "property double value\n" : fmt::format("property double value_{}\n", j);
  }
  if (faces.size() > 0) {
    header += fmt::format("element face {}\nproperty list {} int vertex_indices\n", faces.size(),
                          has_long_face ? "int" : "uchar");
  }
  return header + "end_header\n";
}

}  // namespace

void write_ply(const plot::PaintedShape& shape, const View& values, Sink& sink) {
  const bool is_volume = shape.mesh.kind() == MeshKind::volume;
  const Faces boundary = is_volume ? outer_faces(shape.mesh) : Faces();
  const Faces& faces = is_volume ? boundary : shape.mesh.faces();
  bool has_long_face = false;
  for (Index face = 0; face < faces.size(); ++face) has_long_face |= faces[face].size() > 255;
  std::string bytes = ply_header(shape, values.cols(), faces, has_long_face);
  const auto write_if_full = [&] {
    if (bytes.size() < 1 << 20) return;
    sink.write(bytes);
    bytes.clear();
    checkpoint();
  };

  const plot::Palette palette(shape);
  const Matrix& positions = shape.positions;
  for (Index vertex = 0; vertex < shape.mesh.n(); ++vertex) {
    for (Index axis = 0; axis < 3; ++axis) {
      append_as<double>(axis < positions.cols() ? positions(vertex, axis) : 0, bytes);
    }
    if (shape.values.size() > 0) {
      const double value = shape.values[vertex];
      const auto [red, green, blue] = palette.colour(value);
      for (const std::uint8_t channel : {red, green, blue}) append_as<std::uint8_t>(channel, bytes);
      constexpr double largest = std::numeric_limits<float>::max();
      // A viewer scales its colours to the qualities, so they must be finite.
      const double quality = std::isfinite(value) ? value : palette.high;
      shape.are_classes ? append_as<std::int32_t>(value, bytes)
                        : append_as<float>(std::clamp(quality, -largest, largest), bytes);
    }
    for (Index j = 0; j < values.cols(); ++j) append_as<double>(values(vertex, j), bytes);
    write_if_full();
  }
  for (Index face = 0; face < faces.size(); ++face) {
    has_long_face ? append_as<std::int32_t>(faces[face].size(), bytes)
                  : append_as<std::uint8_t>(faces[face].size(), bytes);
    for (const Index vertex : faces[face]) append_as<std::int32_t>(vertex, bytes);
    write_if_full();
  }
  sink.write(bytes);
}

}  // namespace io

void write_mesh(const Mesh& mesh, const std::filesystem::path& path, const View& values,
                bool are_labels) {
  if (io::lowercase(path.extension().native()) != ".ply") {
    refuse("cannot write {}: its extension must be .ply", io::printable(path.native(), 1000));
  }
  if (values.cols() > 0 && values.rows() != mesh.n()) {
    refuse("values has {} rows; it must have {}, one for each vertex", values.rows(), mesh.n());
  }
  const auto entries = values.array();
  if (are_labels &&
      (values.cols() != 1 || !(entries == entries.round() && entries.abs() < 0x1p31).all())) {
    refuse("values must be one column of 32-bit integers to be labels");
  }
  const plot::PaintedShape shape{mesh, mesh.vertices(),
                                 values.cols() > 0 ? Vector(values.col(0)) : Vector(), are_labels};
  io::write_file(path, [&](io::Sink& sink) {
    io::write_ply(shape, values.leftCols(are_labels ? 0 : values.cols()), sink);
  });
}

}  // namespace fiedler
