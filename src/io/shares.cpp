#include "io/shares.hpp"

#include <sys/stat.h>
#include <zlib.h>

#include <cerrno>
#include <cstdio>
#include <memory>
#include <optional>
#include <system_error>

#include "core/progress.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/dealing.hpp"
#include "core/ranks/meeting.hpp"
#include "core/sparse_tools.hpp"
#include "io/readers.hpp"

namespace fiedler::io {
namespace {

namespace fs = std::filesystem;

Input read_own_rows(const fs::path& path, const ReadOptions& options) {
  return naming_in_errors(path, [&] {
    check_no_graph_options(options);
    return read_npy_share(open_for_share(path, options.ranks), options);
  });
}

void tell_columns(const Ranks& ranks, std::vector<Column>& columns) {
  std::vector<std::string> texts;
  for (const Column& column : columns) {
    texts.insert(texts.end(), {std::to_string(column.number), column.name, column.reason});
  }
  texts = from_first(ranks, std::move(texts));
  columns.clear();
  for (std::size_t i = 0; i < texts.size(); i += 3) {
    columns.push_back({std::stol(texts[i]), texts[i + 1], texts[i + 2]});
  }
}

void deal_points(const Ranks& ranks, Input& input) {
  deal(ranks, input.points);
  if (across::any(ranks, input.image.has_value()) && !input.image) input.image.emplace();
  input.format = from_first(ranks, {input.format}).front();
  tell_columns(ranks, input.columns);
  tell_columns(ranks, input.left_out);
}

// Cuts an order that keeps neighbours together into parts of equal work.
std::vector<int> partition(const SparseMatrix& matrix, int parts) {
  constexpr Index row_cost = 16;  // a solver's work on a row, in entries of a product
  std::vector<int> owners(matrix.rows());
  if (matrix.rows() != matrix.cols()) return owners;
  const Index total = matrix.nonZeros() + row_cost * matrix.rows();
  for (Index done = 0; const std::int32_t row : locality_order(matrix).rows) {
    owners[row] = static_cast<int>(done * parts / total);
    done += matrix.row(row).nonZeros() + row_cost;
  }
  return owners;
}

void deal_sparse(const Ranks& ranks, SparseInput& input) {
  if (ranks.rank() == 0) input.owners = partition(input.matrix, ranks.count());
  deal(ranks, input.owners);
  deal(ranks, input.matrix);
  deal(ranks, input.nodes);
  input.directed = across::any(ranks, input.directed);
  input.first_number = from_first(ranks, input.first_number);
  input.format = from_first(ranks, {input.format}).front();
}

uLong add_to_checksum(uLong sum, std::string_view bytes) {
  return crc32_z(sum, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

// Of the names and either the contents or the inodes and their times, which a shared file system
// shows alike on all machines. Empty if the only file is missing, or is a pipe.
std::optional<double> checksum(std::span<const fs::path> files, bool of_contents) {
  uLong sum = 0;
  for (const fs::path& path : files) {
    struct stat status {};
    if (path == "-" || stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) {
      if (files.size() == 1) return std::nullopt;
      continue;
    }
    sum = add_to_checksum(sum, fmt::format("{} {}", path.native(), status.st_size));
    if (!of_contents) {
      sum = add_to_checksum(sum, fmt::format("{} {} {}", status.st_ino, status.st_ctim.tv_sec,
                                             status.st_ctim.tv_nsec));
    } else if (const OpenFile file = open_file(path)) {
      std::string piece(1 << 20, '\0');
      while (const std::size_t count = std::fread(piece.data(), 1, piece.size(), file.get())) {
        sum = add_to_checksum(sum, {piece.data(), count});
        checkpoint();
      }
    }
  }
  return static_cast<double>(sum);
}

}  // namespace

void check_same_files(const Ranks& ranks, std::span<const fs::path> files) {
  if (!ranks.several()) return;
  for (const bool of_contents : {false, true}) {
    const std::optional<double> own = checksum(files, of_contents);
    const double highest = across::max(ranks, own.value_or(-1));
    if (across::all(ranks, own.value_or(highest) == highest)) return;
  }
  refuse(
      "the ranks find different contents under this name; give all the same, or set "
      "FIEDLER_MPI=0 to let each process work alone");
}

bool is_npy_file(const fs::path& path) {
  std::error_code absent;
  if (path == "-" || !fs::is_regular_file(path, absent)) return false;
  const OpenFile file = open_file(path);
  std::string start(npy_signature.size(), '\0');
  return file && std::fread(start.data(), start.size(), 1, file.get()) == 1 &&
         start == npy_signature;
}

ByteSource open_for_share(const fs::path& path, const Ranks& ranks) {
  const int rank = ranks.rank();
  OpenFile opened = open_file(path);
  if (!opened) {
    refuse("rank {} cannot read it: {}; every rank needs the file", rank,
           std::generic_category().message(errno));
  }
  const std::shared_ptr<std::FILE> file = std::move(opened);
  const auto read = [file, rank](Index offset, std::string& bytes) {
    if (fseeko(file.get(), offset, SEEK_SET) != 0 ||
        std::fread(bytes.data(), 1, bytes.size(), file.get()) != bytes.size()) {
      refuse("rank {} cannot read it beyond byte {}", rank, offset);
    }
  };
  return {static_cast<Index>(fs::file_size(path)), read};
}

void read_shared(const fs::path& path, const ReadOptions& options, bool may_be_points,
                 AnyInput& input, const std::function<void(const ReadOptions&)>& read_whole) {
  const Ranks& ranks = options.ranks;
  together(ranks, [&] {
    naming_in_errors(path, [&] { check_same_files(ranks, {&path, 1}); });
    const bool first = ranks.rank() == 0;
    const bool points = options.kind == InputKind::automatic || options.kind == InputKind::points;
    if (across::any(ranks, first && may_be_points && points && is_npy_file(path))) {
      input.points = read_own_rows(path, options);
      return;
    }
    ReadOptions alone = options;
    alone.ranks = {};
    if (first) read_whole(alone);
    InputKind& kind = input.sparse.kind;
    kind = static_cast<InputKind>(from_first(ranks, static_cast<Index>(kind)));
    input.is_sparse() ? deal_sparse(ranks, input.sparse) : deal_points(ranks, input.points);
  });
}

}  // namespace fiedler::io
