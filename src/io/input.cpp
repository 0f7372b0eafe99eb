// The public readers: they load a file, tell its format from its first bytes and call its reader.
#include <fmt/format.h>
#include <sys/stat.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "core/check.hpp"
#include "fiedler/io.hpp"
#include "io/class_names.hpp"
#include "io/image.hpp"
#include "io/readers.hpp"
#include "io/text.hpp"

namespace fiedler {
namespace {

using namespace std::string_view_literals;

constexpr std::array<std::string_view, 3> kind_names{"auto", "points", "image"};

struct ImageFormat {
  std::string_view signature;
  std::string_view name;
  Image (*read)(std::string_view);
};

constexpr std::array image_formats{ImageFormat{"\x89PNG", "PNG", io::read_png},
                                   ImageFormat{"\xFF\xD8\xFF", "JPEG", io::read_jpeg}};

/// Formats that are not read. Several are text, and would otherwise pass for a table of points.
constexpr auto foreign_formats = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"%%MatrixMarket", "a Matrix Market file"},
    {"%MatrixMarket", "a Matrix Market file"},
    {"ply\n", "a PLY file"},
    {"ply\r", "a PLY file"},
    {"OFF\n", "an OFF mesh"},
    {"OFF\r", "an OFF mesh"},
    {"P2\n", "a PGM image"},
    {"P3\n", "a PPM image"},
    {"P5\n", "a PGM image"},
    {"P6\n", "a PPM image"},
    {"II*\0"sv, "a TIFF image"},
    {"MM\0*"sv, "a TIFF image"},
    {"GIF8", "a GIF image"},
    {"\x1F\x8B", "compressed with gzip"},
    {"PK\x03\x04", "a ZIP archive, as NPZ and Excel files are"},
    {"\x89HDF", "an HDF5 file"},
    {"%PDF", "a PDF document"},
});

[[noreturn]] void refuse_unreadable() {
  refuse("cannot be read: {}", std::generic_category().message(errno));
}

std::string read_stream(std::FILE* file) {
  struct stat status {};
  if (fstat(fileno(file), &status) != 0) refuse_unreadable();

  // One byte more than a regular file holds finds its end in one pass. A pipe has no size.
  std::string bytes;
  std::size_t filled = 0;
  for (std::size_t size = std::max<std::size_t>(status.st_size + 1, 4096);; size *= 2) {
    check_memory(2.0 * static_cast<double>(size), "reading it", "use a part of it");
    bytes.resize(size);
    filled += std::fread(bytes.data() + filled, 1, size - filled, file);
    if (filled < size) break;
  }
  if (std::ferror(file) != 0) refuse_unreadable();
  if (filled == 0) refuse("the file is empty");
  bytes.resize(filled);
  return bytes;
}

std::string read_bytes(const std::filesystem::path& path) {
  if (path == "-") return read_stream(stdin);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"),
                                                             std::fclose);
  if (!file) refuse_unreadable();
  return read_stream(file.get());
}

const ImageFormat* find_image_format(std::string_view bytes) {
  for (const ImageFormat& format : image_formats) {
    if (bytes.starts_with(format.signature)) return &format;
  }
  return nullptr;
}

Input read_any(std::string bytes, const ReadOptions& options) {
  if (const ImageFormat* format = find_image_format(bytes)) {
    Input input;
    input.format = format->name;
    input.image = format->read(bytes);
    input.points = pixel_points(*input.image);
    io::describe_image(options.columns, input);
    if (options.kind == InputKind::points) input.image.reset();
    return input;
  }
  if (bytes.starts_with("\x93NUMPY")) return io::read_npy(bytes, options);
  for (const auto& [signature, what] : foreign_formats) {
    if (bytes.starts_with(signature)) {
      refuse("it is {}; the formats that can be read are CSV, NPY, PNG and JPEG", what);
    }
  }
  return io::read_table(std::move(bytes), options);
}

template <class Reader>
auto naming_the_file(const std::filesystem::path& path, const Reader& reader) {
  try {
    return reader(read_bytes(path));
  } catch (const InputError& error) {
    refuse("{}: {}", path == "-" ? "standard input" : io::printable(path.native(), 1000),
           error.what());
  }
}

}  // namespace

std::string_view name(InputKind kind) { return kind_names.at(static_cast<std::size_t>(kind)); }

InputKind parse_input_kind(std::string_view text) {
  return parse_name<InputKind>(text, kind_names, "the kind of input");
}

Input read_input(const std::filesystem::path& path, const ReadOptions& options) {
  return naming_the_file(path,
                         [&](std::string bytes) { return read_any(std::move(bytes), options); });
}

Matrix read_points(const std::filesystem::path& path) { return read_input(path).points; }

io::NamedClasses io::read_classes(const std::filesystem::path& path, Index rows,
                                  const ClassFileOptions& options) {
  return naming_the_file(
      path, [&](std::string bytes) { return parse_classes(std::move(bytes), rows, options); });
}

Image read_image(const std::filesystem::path& path) {
  return naming_the_file(path, [](std::string_view bytes) {
    if (const ImageFormat* format = find_image_format(bytes)) return format->read(bytes);
    if (!bytes.starts_with("\x93NUMPY")) refuse("it is not a PNG, JPEG or NPY image");
    return io::read_npy(bytes, {.kind = InputKind::image}).image.value();
  });
}

}  // namespace fiedler
