// The targets for libFuzzer; FIEDLER_FUZZ_TARGET names the one to run. Each gives its bytes to one
// parser, and uses what comes out. Any exception but an InputError is a fault.
#include <fmt/core.h>

#include <cstdio>
#include <cstdlib>
#include <functional>
#include <map>
#include <memory>

#include "fiedler/mesh.hpp"
#include "io/archive.hpp"
#include "io/classes/names.hpp"
#include "io/image.hpp"
#include "io/saved.hpp"
#include "io/sparse/readers.hpp"

namespace {

using namespace fiedler;
using namespace fiedler::io;

void require(bool fact) {
  if (!fact) std::abort();
}

void use(const Input& input) {
  require(input.points.size() > 0 && input.points.allFinite());
  require(std::ssize(input.columns) == input.points.cols());
  if (input.faces.size() == 0) return;
  const Mesh mesh(input.points, input.faces);
  require(mesh.stiffness().coeffs().allFinite() && (mesh.mass().coeffs() > 0).all());
}

void use(const SparseInput& input) {
  const SparseMatrix& matrix = input.matrix;
  require(input.nodes.empty() || std::ssize(input.nodes) == matrix.rows());
  for (Index row = 0; row < matrix.rows(); ++row) {
    Index before = -1;
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      require(entry.col() > std::exchange(before, entry.col()) && entry.col() < matrix.cols());
      require(std::isfinite(entry.value()));
    }
  }
}

void use(const Image& image) {
  const Pixels pixels(image);
  for (const std::uint16_t sample : image.samples) require(sample <= pixels.highest);
}

void use(const Saved& saved) {
  if (const auto* transform = std::get_if<FourierTransform>(&saved)) {
    require(transform->inverse(Vector::Zero(transform->n())).rows() == transform->n());
  } else if (const auto* model = std::get_if<Denoiser>(&saved)) {
    require(
        denoise(Image{2, 2, 1, 8, {9, 200, 60, 90}}, {.noise = 20, .model = *model}).image.rows ==
        2);
  } else {
    const auto& regression = std::get<Regression>(saved);
    require(regression.predict(regression.points.topRows(1)).rows() == 1);
  }
}

void use(const ArchiveReader& archive) {
  if (archive.kind() != predictor_kind) return use(read_saved(archive));
  const Predictor model = read_predictor(archive);
  const Matrix point = Matrix::Ones(1, model.features());
  require((model.has_labels() ? model.predict(Points(point)).rows()
                              : model.transform(Points(point)).rows()) == 1);
}

void read_as(std::string bytes, const ReadOptions& options, std::string extension = {}) {
  const AnyInput any =
      read_any(File(unpacked({std::move(bytes), std::move(extension), {}}, "points")), options, {});
  any.is_sparse() ? use(any.sparse) : use(any.points);
}

// Changes to an archive would only break its checksums. So it is made from members that follow one
// another as "@@name@@content".
std::string archive_of(std::string_view bytes) {
  std::vector<Member> members;
  for (std::size_t part = 0; !bytes.empty(); ++part) {
    const std::string_view piece = bytes.substr(0, bytes.find("@@"));
    bytes.remove_prefix(std::min(piece.size() + 2, bytes.size()));
    if (part % 2 == 1) members.push_back({printable(piece), ""});
    if (part % 2 == 0 && part > 0) members.back().head = piece;
  }
  static const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::tmpfile(), std::fclose);
  Sink sink(file.get(), "the archive");
  sink.seek(0, SEEK_SET);
  try {
    write_npz(members, sink);
  } catch (const std::runtime_error&) {  // two members with one name
    return {};
  }
  std::string archive(sink.position(), '\0');
  sink.seek(0, SEEK_SET);
  require(std::fread(archive.data(), 1, archive.size(), file.get()) == archive.size());
  return archive;
}

// The length picks the options.
ReadOptions options_for(const std::string& bytes, InputKind kind) {
  ReadOptions options{kind};
  if (bytes.size() % 5 == 1) options.table.header = bytes.size() % 2 == 0;
  if (bytes.size() % 7 == 1) options.table.delimiter = " ,;\t"[bytes.size() % 4];
  if (bytes.size() % 11 == 1) options.columns = {"2", "1"};
  if (bytes.size() % 13 == 1) options.table.decimal = ',';
  options.symmetrize = kind == InputKind::graph && bytes.size() % 3 == 1;
  options.sum_repeats = kind == InputKind::graph && bytes.size() % 4 == 1;
  return options;
}

using Bytes = const std::string&;

InputKind mesh_or_points(Bytes bytes) {
  return bytes.size() % 4 == 1 ? InputKind::points : InputKind::mesh;
}

const std::map<std::string_view, std::function<void(Bytes)>> targets{
    {"any", [](Bytes bytes) { read_as(bytes, {}); }},
    {"table",
     [](Bytes bytes) {
       use(read_table(decode_text(bytes), options_for(bytes, InputKind::points)));
     }},
    {"labels",
     [](Bytes bytes) {
       static const std::vector<std::string> nodes{"1", "2", "ann", "bob"};
       const NamedClasses classes =
           parse_classes(bytes, 4, {.nodes = std::span(nodes).first(bytes.size() % 2 * 4)});
       require(classes.labels.size() == 4 && classes.labels.maxCoeff() < std::ssize(classes.names));
     }},
    {"npy",
     [](Bytes bytes) {
       bytes.size() % 3 == 0
           ? use(read_npy_image(bytes))
           : use(read_npy(bytes, {bytes.size() % 3 == 1 ? InputKind::image : InputKind::points}));
     }},
    {"npz", [](Bytes bytes) { read_as(archive_of(bytes), {}); }},
    {"matrix-market", [](Bytes bytes) { read_as("%%MatrixMarket matrix " + bytes, {}); }},
    {"edges", [](Bytes bytes) { read_as(bytes, options_for(bytes, InputKind::graph)); }},
    {"metis", [](Bytes bytes) { read_as(bytes, {InputKind::graph}, ".metis"); }},
    {"ply", [](Bytes bytes) { use(read_ply("ply\n" + bytes, {mesh_or_points(bytes)})); }},
    {"off", [](Bytes bytes) { read_as(bytes, {mesh_or_points(bytes)}); }},
    {"obj",
     [](Bytes bytes) { use(read_obj(decode_text(bytes).content, {mesh_or_points(bytes)})); }},
    {"stl", [](Bytes bytes) { use(read_stl(bytes, {InputKind::mesh})); }},
    {"gmsh", [](Bytes bytes) { use(read_gmsh(bytes, {InputKind::mesh})); }},
    {"pnm",
     [](Bytes bytes) {
       if (is_pnm(bytes)) use(read_pnm(bytes));
     }},
    {"tiff", [](Bytes bytes) { use(read_tiff(bytes)); }},
    {"exif",
     [](Bytes bytes) {
       use(upright({1, 2, 1, 8, {3, 4}}, bytes));
     }},
    {"saved", [](Bytes bytes) { use(ArchiveReader::in_memory(archive_of(bytes))); }},
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const char* const name = std::getenv("FIEDLER_FUZZ_TARGET");
  static const auto& target = targets.at(name == nullptr ? "any" : name);
  try {
    target(std::string(data, data + size));
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
