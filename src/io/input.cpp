// The public readers of points, meshes and images: they load a file and call the reader of its
// format.
#include <array>

#include "core/check.hpp"
#include "fiedler/io.hpp"
#include "fiedler/mesh.hpp"
#include "io/columns.hpp"
#include "io/image.hpp"
#include "io/readers.hpp"
#include "io/shares.hpp"
#include "io/source.hpp"
#include "io/sparse/edge_layout.hpp"
#include "io/sparse/readers.hpp"

namespace fiedler {
namespace io {
namespace {

Image decode_image(const File& file) {
  constexpr std::array readers{read_png, read_jpeg, read_tiff, read_pnm, read_npy_image};
  const auto number = static_cast<std::size_t>(file.format);
  if (number >= readers.size()) refuse("it is not a PNG, JPEG, TIFF, PGM, PPM or NPY image");
  return readers[number](file.bytes);
}

Input read_pixels(const File& file, const ReadOptions& options) {
  Input input;
  constexpr std::array names{"PNG", "JPEG", "TIFF", "PNM"};
  input.format = names.at(static_cast<std::size_t>(file.format));
  input.image = decode_image(file);
  input.points = pixel_points(*input.image);
  describe_image(options.columns, input);
  if (options.kind == InputKind::points) input.image.reset();
  return input;
}

Input read_mesh_file(const File& file, const ReadOptions& options) {
  if (options.kind == InputKind::image) refuse("it is {}, not an image", describe(file.format));
  check_no_table_options(options.table, describe(file.format));
  if (file.format == FileFormat::ply) return read_ply(file.bytes, options);
  if (file.format == FileFormat::stl) return read_stl(file.bytes, options);
  if (file.format == FileFormat::gmsh) return read_gmsh(file.bytes, options);
  return (file.format == FileFormat::off ? read_off : read_obj)(file.text.content, options);
}

Input read_matrix_rows(const File& file, const ReadOptions& options) {
  if (options.kind == InputKind::mesh)
    refuse("it is {}, which holds no mesh or scan", describe(file.format));
  if (options.kind != InputKind::points) {
    refuse("it is {}, which read_graph and read_matrix read; --as points takes its rows as points",
           describe(file.format));
  }
  check_no_table_options(options.table, describe(file.format));
  SparseInput stored;
  read_stored_matrix(file, stored);
  const SparseMatrix& matrix = stored.matrix;
  check_memory(2.0 * sizeof(double) * static_cast<double>(matrix.rows() * matrix.cols()),
               "the matrix as points", "read it as a graph or a matrix");
  Input input;
  input.format = stored.format;
  input.details = stored.details;
  input.points = matrix;
  keep_columns(numbered_columns(matrix.cols()), options.columns, input);
  return input;
}

/// In an XYZ file, colours and normals follow the three coordinates.
void keep_coordinates(Input& input) {
  constexpr Index coordinates = 3;
  const Index others = input.points.cols() - coordinates;
  if (others <= 0) return;
  for (Index j = coordinates; j < input.points.cols(); ++j) {
    input.left_out.push_back({input.columns[j].number, input.columns[j].name, "not a coordinate"});
  }
  input.columns.resize(coordinates);
  input.points.conservativeResize(Eigen::NoChange, coordinates);
  input.warnings.push_back(
      fmt::format("left out {} after the coordinates of an XYZ file; --columns can choose them",
                  counted(others, "column")));
}

Input read_by_format(const File& file, const ReadOptions& options) {
  switch (file.format) {
    case FileFormat::png:
    case FileFormat::jpeg:
    case FileFormat::tiff:
    case FileFormat::pnm:
      return read_pixels(file, options);
    case FileFormat::npy:
      return read_npy(file.bytes, options);
    case FileFormat::sparse_npz:
    case FileFormat::matrix_market:
      return read_matrix_rows(file, options);
    case FileFormat::ply:
    case FileFormat::off:
    case FileFormat::obj:
    case FileFormat::stl:
    case FileFormat::gmsh:
      return read_mesh_file(file, options);
    case FileFormat::table:
      break;
  }
  Input input = read_table(file.text, options);
  if (file.extension == ".xyz" && options.columns.empty() && !input.image) keep_coordinates(input);
  return input;
}

}  // namespace

Input read_points_file(const File& file, const ReadOptions& options) {
  if (options.kind == InputKind::graph || options.kind == InputKind::matrix) {
    refuse("the kind of input is '{}', but points or an image are needed", name(options.kind));
  }
  check_no_graph_options(options);
  Input input = read_by_format(file, options);
  if (options.kind == InputKind::mesh && input.image) refuse("it is an image, not a mesh");
  if (const Index count = input.points.cols();
      options.kind == InputKind::mesh && count != 2 && count != 3) {
    refuse("it has {}; --columns must choose the 2 or 3 coordinates", counted(count, "column"));
  }
  input.details.insert(input.details.begin(), file.details.begin(), file.details.end());
  return input;
}

}  // namespace io

namespace {

constexpr std::array<std::string_view, 6> kind_names{"auto",  "points", "image",
                                                     "graph", "matrix", "mesh"};

}  // namespace

std::string_view name(InputKind kind) { return kind_names.at(static_cast<std::size_t>(kind)); }

InputKind parse_input_kind(std::string_view text) {
  return parse_name<InputKind>(text, kind_names, "the kind of input");
}

Input read_input(const std::filesystem::path& path, const ReadOptions& options) {
  if (options.ranks.several()) {
    io::AnyInput any;
    io::read_shared(path, options, true, any,
                    [&](const ReadOptions& alone) { any.points = read_input(path, alone); });
    return std::move(any.points);
  }
  return io::naming_the_file(path, [&](io::Source source) {
    const io::File file(std::move(source));
    Input input = io::read_points_file(file, options);
    if (file.format == io::FileFormat::table && options.kind == InputKind::automatic) {
      const std::string mark = io::EdgeSurvey(file, options).mark();
      if (!mark.empty()) {
        input.warnings.push_back(
            fmt::format("read as points, though {}; read_graph reads an edge list", mark));
      }
    }
    return input;
  });
}

Matrix read_points(const std::filesystem::path& path) { return read_input(path).points; }

Mesh read_mesh(const std::filesystem::path& path, const MeshOptions& options) {
  Input input = read_input(path, {.kind = InputKind::mesh});
  return io::naming_in_errors(path,
                              [&] { return Mesh(input.points, std::move(input.faces), options); });
}

Image read_image(const std::filesystem::path& path) {
  return io::naming_the_file(
      path, [](io::Source source) { return io::decode_image(io::File(std::move(source))); });
}

}  // namespace fiedler
