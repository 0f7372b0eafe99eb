#include "io/source.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <new>
#include <system_error>

#include "core/huge_pages.hpp"
#include "core/progress.hpp"
#include "io/archive.hpp"
#include "io/limits.hpp"
#include "io/readers.hpp"

namespace fiedler::io {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view gzip_signature = "\x1F\x8B";
constexpr std::string_view zip_signature = "PK\x03\x04";
constexpr std::string_view readable_formats =
    "the formats that can be read are CSV, NPY, NPZ, Matrix Market, edge lists, METIS, PLY, OBJ, "
    "OFF, STL, MSH, PNG, JPEG, TIFF, PGM and PPM";

constexpr auto signatures = std::to_array<std::pair<std::string_view, FileFormat>>({
    {"\x89PNG", FileFormat::png},
    {"\xFF\xD8\xFF", FileFormat::jpeg},
    {"II*\0"sv, FileFormat::tiff},
    {"MM\0*"sv, FileFormat::tiff},
    {"II+\0"sv, FileFormat::tiff},
    {"MM\0+"sv, FileFormat::tiff},
    {npy_signature, FileFormat::npy},
    {zip_signature, FileFormat::sparse_npz},
});

/// Formats that are not read. Some start as text, and might pass for a table of points.
constexpr auto foreign_formats = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"GIF8", "a GIF image"},
    {"BZh9", "compressed with bzip2"},
    {"\xFD\x37zXZ", "compressed with xz"},
    {"\x89HDF", "an HDF5 file"},
    {"MATLAB 5.0 MAT", "a MATLAB file"},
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
    reserve_huge(bytes, size);
    bytes.resize(size);
    filled += std::fread(bytes.data() + filled, 1, size - filled, file);
    if (filled < size) break;
  }
  if (std::ferror(file) != 0) refuse_unreadable();
  bytes.resize(filled);
  return bytes;
}

std::string read_bytes(const std::filesystem::path& path) {
  if (path == "-") return read_stream(stdin);
  const OpenFile file = open_file(path);
  if (!file) refuse_unreadable();
  return read_stream(file.get());
}

/// Passes the unpacked bytes to `take`, piece by piece. A file may hold several streams in a row.
template <class Take>
void inflate_all(std::string_view packed, const Take& take) {
  constexpr int gzip_only = MAX_WBITS + 16;
  constexpr std::size_t longest_input = 1 << 30;  // zlib counts in 32 bits
  z_stream stream{};
  if (inflateInit2(&stream, gzip_only) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  std::string piece(1 << 18, '\0');
  const std::size_t total = packed.size();
  double unpacked_size = 0;
  while (true) {
    const auto offered = static_cast<uInt>(std::min(packed.size(), longest_input));
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = static_cast<uInt>(piece.size());
    const int status = inflate(&stream, Z_NO_FLUSH);
    packed.remove_prefix(offered - stream.avail_in);
    if (status == Z_BUF_ERROR) refuse("the gzip stream is cut short, after {} bytes", total);
    if (status != Z_OK && status != Z_STREAM_END) {
      refuse("the gzip stream is damaged before byte {}: {}", total - packed.size(),
             stream.msg == nullptr ? zError(status) : stream.msg);
    }
    unpacked_size += static_cast<double>(piece.size() - stream.avail_out);
    check_unpacked_size(unpacked_size, static_cast<double>(total - packed.size()));
    take(std::string_view(piece).substr(0, piece.size() - stream.avail_out));
    checkpoint();
    if (status != Z_STREAM_END) continue;
    if (packed.find_first_not_of('\0') == packed.npos) return;
    inflateReset(&stream);
  }
}

/// What unpacks to far more than data do is only measured at first, so that a file too large for
/// the memory is refused before it fills it.
std::string gunzip(std::string_view packed) {
  const std::size_t trusted = 16 * packed.size() + (1 << 24);
  std::string bytes;
  std::size_t size = 0;
  inflate_all(packed, [&](std::string_view piece) {
    size += piece.size();
    check_memory(3.0 * static_cast<double>(size), "unpacking its start", "use a part of it");
    if (size <= trusted) bytes += piece;
  });
  if (size > trusted) {
    bytes.clear();
    bytes.reserve(size);
    inflate_all(packed, [&](std::string_view piece) { bytes += piece; });
  }
  return bytes;
}

std::string extension_of(const std::filesystem::path& path) {
  const std::string extension = lowercase(path.extension().native());
  return extension == ".gz" ? extension_of(path.stem()) : extension;
}

void take_member(std::string_view wanted, Source& source) {
  const std::string packed = std::move(source.bytes);
  const ArchiveReader archive = ArchiveReader::in_memory(packed);
  if (archive.has("format") && archive.has("shape")) {
    source.bytes = packed;
    return;
  }
  std::vector<std::string> files = archive.files();
  std::erase_if(files, [](const std::string& name) {
    return name.ends_with('/') || name.starts_with("__MACOSX/");
  });
  if (std::ranges::count(files, "[Content_Types].xml") > 0) {
    refuse("it is a ZIP archive as Excel writes them; save the sheet as CSV");
  }
  if (archive.has(wanted)) files = {fmt::format("{}.npy", wanted)};
  if (files.size() != 1) {
    refuse("the archive holds {} ({}); it must hold one, an array '{}' or a sparse matrix",
           counted(std::ssize(files), "file"),
           printable(fmt::format("{}", fmt::join(files, ", ")), 100), wanted);
  }
  source.bytes = archive.file(files.front());
  source.extension = extension_of(files.front());
  source.details.push_back({"member", printable(files.front(), 1000)});
  if (source.bytes.starts_with(zip_signature)) refuse("the archive holds another; unpack it");
}

}  // namespace

Source load_source(const std::filesystem::path& path, std::string_view member) {
  return unpacked({read_bytes(path), extension_of(path), {}}, member);
}

Source unpacked(Source source, std::string_view member) {
  if (source.bytes.starts_with(gzip_signature)) {
    source.bytes = gunzip(source.bytes);
    source.details.push_back({"packed", "gzip"});
  }
  if (source.bytes.starts_with(zip_signature)) take_member(member, source);
  if (source.bytes.empty()) refuse("the file is empty");
  return source;
}

File::File(Source source) : Source(std::move(source)) {
  for (const auto& [signature, found] : signatures) {
    if (!bytes.starts_with(signature)) continue;
    format = found;
    return;
  }
  for (const auto& [signature, what] : foreign_formats) {
    if (bytes.starts_with(signature)) refuse("it is {}; {}", what, readable_formats);
  }
  if (is_pnm(bytes)) format = FileFormat::pnm;
  if (is_ply(bytes)) format = FileFormat::ply;
  if (is_gmsh(bytes)) format = FileFormat::gmsh;
  // The header of a binary STL file may hold any text, and zeros follow it in its count.
  const bool is_named_stl = extension == ".stl" && bytes.size() > 84 && bytes[83] == 0 &&
                            !bytes.starts_with("\xFF\xFE") && !bytes.starts_with("\xFE\xFF");
  if (is_binary_stl(bytes) || (is_named_stl && format == FileFormat::table))
    format = FileFormat::stl;
  if (format != FileFormat::table) return;
  text = decode_text(std::exchange(bytes, {}));
  if (looks_binary(text.content)) refuse("it is not text; {}", readable_formats);
  if (is_ply(text.content) || is_gmsh(text.content) || is_text_stl(text.content)) {
    format = is_ply(text.content)    ? FileFormat::ply
             : is_gmsh(text.content) ? FileFormat::gmsh
                                     : FileFormat::stl;
    bytes = std::exchange(text.content, {});
  } else if (is_matrix_market(text.content)) {
    format = FileFormat::matrix_market;
  } else if (is_off(text.content, extension == ".off")) {
    format = FileFormat::off;
  } else if (extension == ".obj" || is_obj(text.content)) {
    format = FileFormat::obj;
  }
}

std::string_view describe(FileFormat format) {
  constexpr auto names = std::to_array<std::string_view>(
      {"a PNG image", "a JPEG image", "a TIFF image", "a PGM or PPM image", "an NPY array",
       "a sparse matrix of SciPy", "a Matrix Market file", "a PLY file", "an OFF mesh",
       "an OBJ mesh", "an STL mesh", "a Gmsh mesh", "a table"});
  return names.at(static_cast<std::size_t>(format));
}

void check_no_table_options(const TableOptions& options, std::string_view kind) {
  if (options.delimiter || options.decimal || options.header || options.skip_lines != 0 ||
      options.comments) {
    refuse("it is {}; --comments, --delimiter, --decimal, --header and --skip-lines are for tables",
           kind);
  }
}

void check_no_graph_options(const ReadOptions& options) {
  if (options.directed || options.symmetrize || options.sum_repeats) {
    refuse("it is read as points; --directed, --symmetrize and --sum-repeats are for graphs");
  }
}

}  // namespace fiedler::io
