#include "io/archive.hpp"

#include <zip.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <system_error>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "io/limits.hpp"
#include "io/readers.hpp"
#include "io/source.hpp"
#include "io/text.hpp"

namespace fiedler::io {
namespace {

template <class Value>
std::string bytes_of(Value value) {
  return {reinterpret_cast<const char*>(&value), sizeof(Value)};
}

// It no longer needs what it was made from.
Member copied(Member member) {
  for (const RowBytes& part : std::exchange(member.tail, {}))
    part.append(0, part.rows, member.head);
  return member;
}

using MemberFile = std::unique_ptr<zip_file_t, int (*)(zip_file_t*)>;

// Returns its size too.
std::pair<MemberFile, std::size_t> open_member(zip* archive, const std::string& name) {
  MemberFile file(zip_fopen(archive, name.c_str(), 0), zip_fclose);
  if (!file) refuse("it is damaged: {}", zip_strerror(archive));
  zip_stat_t status{};
  zip_stat(archive, name.c_str(), 0, &status);
  check_unpacked_size(static_cast<double>(status.size), static_cast<double>(status.comp_size));
  return {std::move(file), status.size};
}

// The checksum is compared when the end is reached.
std::size_t read_some(const MemberFile& file, char* to, std::size_t most) {
  checkpoint();
  const zip_int64_t count = zip_fread(file.get(), to, most);
  if (count < 0) refuse("it is damaged: {}", zip_file_strerror(file.get()));
  return count;
}

template <class Reader>
auto naming_the_member(std::string_view name, const Reader& reader) {
  try {
    return reader();
  } catch (const InputError& error) {
    refuse("its member '{}': {}", name, error.what());
  }
}

template <class List>
auto only_entry(const List& list, std::string_view name) {
  if (list.size() != 1) refuse("its member '{}' has {} entries; it must have 1", name, list.size());
  return list[0];
}

}  // namespace

ArchiveWriter::ArchiveWriter(std::string_view kind, Index version) {
  add_text("kind", kind);
  add_integer("version", version);
}

void ArchiveWriter::add_in_place(const Array& array) { members_.push_back(member_of(array)); }

void ArchiveWriter::add(const Array& array) { members_.push_back(copied(member_of(array))); }

void ArchiveWriter::add_number(std::string_view name, double value) {
  members_.push_back({std::string(name), npy_header("f8", "", false) + bytes_of(value)});
}

void ArchiveWriter::add_integer(std::string_view name, Index value) {
  members_.push_back({std::string(name), npy_header("i8", "", false) + bytes_of(value)});
}

void ArchiveWriter::add_text(std::string_view name, std::string_view text) {
  members_.push_back(copied(text_member(name, {1, [&](Index /*row*/) { return text; }}, 0)));
}

void ArchiveWriter::add_texts(std::string_view name, const std::vector<std::string>& texts) {
  members_.push_back(copied(text_member(name, Texts::of(texts))));
}

ArchiveReader::ArchiveReader(zip* opened) {
  if (opened == nullptr) refuse("the archive is cut short or damaged");
  archive_.reset(opened, zip_discard);
}

ArchiveReader::ArchiveReader(const std::filesystem::path& path) {
  const OpenFile file = open_file(path);
  std::string start(2, '\0');
  if (file) start.resize(std::fread(start.data(), 1, start.size(), file.get()));
  if (!file || std::ferror(file.get()) != 0) {
    refuse("cannot be read: {}", std::generic_category().message(errno));
  }
  if (start.empty()) refuse("the file is empty");
  if (start != "PK") refuse("it was not saved by Fiedler: it is not an NPZ archive");

  *this = ArchiveReader(zip_open(path.c_str(), ZIP_RDONLY, nullptr));
  if (!has("kind")) refuse("it was not saved by Fiedler, or is damaged: it has no member 'kind'");
}

ArchiveReader ArchiveReader::in_memory(std::string_view bytes) {
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  zip_t* opened = source == nullptr ? nullptr : zip_open_from_source(source, ZIP_RDONLY, nullptr);
  if (opened == nullptr) zip_source_free(source);
  return ArchiveReader(opened);
}

std::vector<std::string> ArchiveReader::files() const {
  std::vector<std::string> names;
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive_.get(), 0); ++i) {
    if (const char* name = zip_get_name(archive_.get(), i, 0)) names.emplace_back(name);
  }
  return names;
}

bool ArchiveReader::has(std::string_view name) const {
  return zip_name_locate(archive_.get(), fmt::format("{}.npy", name).c_str(), 0) >= 0;
}

void ArchiveReader::check_version(Index newest) const {
  const Index version = integer("version");
  if (version > newest) {
    refuse("it has format version {}, and this Fiedler reads up to version {}; use a newer Fiedler",
           version, newest);
  }
  check_range(version, 1, newest, "its format version");
}

std::string ArchiveReader::file(const std::string& name) const {
  const auto [file, size] = open_member(archive_.get(), name);
  check_memory(2.0 * static_cast<double>(size), "unpacking it", "use a part of it");

  // Memory is taken as the content arrives.
  std::string content;
  for (std::size_t chunk = 4096;; chunk = std::min<std::size_t>(2 * chunk, 1U << 24U)) {
    const std::size_t filled = content.size();
    if (filled > size) refuse("it is damaged: '{}' is longer than it says", printable(name));
    if (filled > 1U << 24U) content.reserve(size + (1U << 24U));
    content.resize(filled + chunk);
    content.resize(filled + read_some(file, &content[filled], chunk));
    if (content.size() == filled) return content;
  }
}

// The other rows are read too, for the checksum.
Matrix ArchiveReader::own_rows(std::string_view name, const Ranks& ranks) const {
  if (!has(name)) refuse("it is missing");
  const auto opened = open_member(archive_.get(), fmt::format("{}.npy", name));
  Index position = 0;
  const auto take = [&](char* to, Index count) {
    position += count;
    if (static_cast<Index>(read_some(opened.first, to, count)) < count) refuse("it is cut short");
  };
  std::string passed(1 << 16, '\0');
  const auto read = [&](Index offset, std::string& bytes) {
    while (position < offset) take(passed.data(), std::min(offset - position, std::ssize(passed)));
    take(bytes.data(), std::ssize(bytes));
  };
  Input input = read_npy_share({static_cast<Index>(opened.second), read}, {.ranks = ranks});
  while (read_some(opened.first, passed.data(), passed.size()) > 0) continue;
  return std::move(input.points);
}

std::string ArchiveReader::bytes(std::string_view name) const {
  if (!has(name)) refuse("it is missing");
  std::string content = file(fmt::format("{}.npy", name));
  if (!content.starts_with(npy_signature)) refuse("it is not an NPY array");
  return content;
}

FlatArray ArchiveReader::flat(std::string_view name) const {
  return naming_the_member(name, [&] { return read_npy_flat(bytes(name)); });
}

Matrix ArchiveReader::matrix(std::string_view name, const Ranks& ranks) const {
  return naming_the_member(name, [&] {
    return ranks.several() ? own_rows(name, ranks) : read_npy_numbers(bytes(name));
  });
}

Vector ArchiveReader::vector(std::string_view name) const {
  const Matrix entries = matrix(name);
  if (entries.cols() != 1) refuse("its member '{}' has two axes; it must have one", name);
  return entries;
}

double ArchiveReader::number(std::string_view name) const { return only_entry(vector(name), name); }

std::vector<Index> ArchiveReader::integers(std::string_view name) const {
  std::vector<Index> values;
  for (const double value : vector(name)) {
    if (value != std::floor(value) || value < 0 || value > 0x1p53) {
      refuse("its member '{}' holds {}; it must hold whole numbers from 0", name, value);
    }
    values.push_back(static_cast<Index>(value));
  }
  return values;
}

Index ArchiveReader::integer(std::string_view name) const {
  return only_entry(integers(name), name);
}

std::vector<std::string> ArchiveReader::texts(std::string_view name) const {
  return naming_the_member(name, [&] { return read_npy_texts(bytes(name)); });
}

std::string ArchiveReader::text(std::string_view name) const {
  return only_entry(texts(name), name);
}

}  // namespace fiedler::io
