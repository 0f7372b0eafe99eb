// A file's content, out of its compression or archive, and the format that it has.
#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/check.hpp"
#include "fiedler/io.hpp"
#include "io/text.hpp"

namespace fiedler::io {

using OpenFile = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

/// For reading. If it is null, errno says why.
inline OpenFile open_file(const std::filesystem::path& path) {
  return {std::fopen(path.c_str(), "rbe"), std::fclose};
}

struct Source {
  std::string bytes;
  std::string extension;        ///< in lower case, with its dot; of "a.mtx.gz" it is ".mtx"
  std::vector<Detail> details;  ///< on what was unpacked
};

/// The path "-" stands for standard input. An archive gives its only file, or else the array
/// `member`; one that holds a sparse matrix stays whole.
Source load_source(const std::filesystem::path& path, std::string_view member);

/// The same from the bytes as they are stored.
Source unpacked(Source source, std::string_view member);

/// Calls `work`, and puts the file's name before its errors.
template <class Work>
auto naming_in_errors(const std::filesystem::path& path, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    refuse("{}: {}", path == "-" ? "standard input" : printable(path.native(), 1000), error.what());
  }
}

/// The same for a `reader` of the file's content.
template <class Reader>
auto naming_the_file(const std::filesystem::path& path, const Reader& reader,
                     std::string_view member = "points") {
  return naming_in_errors(path, [&] { return reader(load_source(path, member)); });
}

/// The images come first.
enum class FileFormat {
  png,
  jpeg,
  tiff,
  pnm,
  npy,
  sparse_npz,
  matrix_market,
  ply,
  off,
  obj,
  stl,
  gmsh,
  table
};

/// A source whose format is known. A table is any other text: edge lists and METIS files too.
struct File : Source {
  /// Refuses the formats that are not read.
  explicit File(Source source);

  FileFormat format = FileFormat::table;
  Text text;  ///< of Matrix Market, OFF, OBJ and tables, which then have no `bytes`
};

/// Such as "a PLY file".
std::string_view describe(FileFormat format);

/// Refuses the options for tables, which a file of this kind would ignore.
void check_no_table_options(const TableOptions& options, std::string_view kind);

/// The same for the options for graphs, in a file of points.
void check_no_graph_options(const ReadOptions& options);

Input read_points_file(const File& file, const ReadOptions& options);

}  // namespace fiedler::io
