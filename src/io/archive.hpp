// Saved objects: NPZ files whose members are numbers and texts, marked with a kind and a version.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "io/readers.hpp"
#include "io/writers.hpp"

struct zip;

namespace fiedler::io {

class ArchiveWriter {
 public:
  ArchiveWriter(std::string_view kind, Index version);

  /// The entries are read when the archive is written.
  void add_in_place(const Array& array);

  void add(const Array& array);
  void add_number(std::string_view name, double value);
  void add_integer(std::string_view name, Index value);
  void add_text(std::string_view name, std::string_view text);
  void add_texts(std::string_view name, const std::vector<std::string>& texts);

  void write(Sink& sink) const { write_npz(members_, sink); }

 private:
  std::vector<Member> members_;
};

/// Each member's checksum is checked as it is read. Errors are InputErrors without the file's name.
class ArchiveReader {
 public:
  explicit ArchiveReader(const std::filesystem::path& path);

  /// Any ZIP archive. The bytes must outlive the reader.
  static ArchiveReader in_memory(std::string_view bytes);

  /// The names of its files, with their extensions.
  [[nodiscard]] std::vector<std::string> files() const;
  [[nodiscard]] std::string file(const std::string& name) const;

  [[nodiscard]] bool has(std::string_view name) const;
  [[nodiscard]] FlatArray flat(std::string_view name) const;

  [[nodiscard]] std::string kind() const { return text("kind"); }

  /// Refuses a version that is not between 1 and `newest`.
  void check_version(Index newest) const;

  /// Of several ranks, each holds only its even share of the rows.
  [[nodiscard]] Matrix matrix(std::string_view name, const Ranks& ranks = {}) const;

  [[nodiscard]] Vector vector(std::string_view name) const;
  [[nodiscard]] double number(std::string_view name) const;
  [[nodiscard]] std::vector<Index> integers(std::string_view name) const;
  [[nodiscard]] Index integer(std::string_view name) const;
  [[nodiscard]] std::string text(std::string_view name) const;
  [[nodiscard]] std::vector<std::string> texts(std::string_view name) const;

 private:
  explicit ArchiveReader(zip* opened);

  [[nodiscard]] std::string bytes(std::string_view name) const;
  [[nodiscard]] Matrix own_rows(std::string_view name, const Ranks& ranks) const;

  std::shared_ptr<zip> archive_;
};

}  // namespace fiedler::io
