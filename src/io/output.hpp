// Outputs that appear whole or not at all: each is written beside its target and then renamed.
#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "fiedler/ranks.hpp"

namespace fiedler::io {

/// An open stream, which it does not own. A failure throws std::system_error with `name` in it.
class Sink {
 public:
  /// Of several ranks, the first alone writes. The others have this, which discards all.
  Sink() = default;

  Sink(std::FILE* stream, std::string name) : stream_(stream), name_(std::move(name)) {}

  [[nodiscard]] bool discards() const { return stream_ == nullptr; }

  void write(std::string_view bytes);
  void flush();
  void seek(std::int64_t offset, int whence);
  [[nodiscard]] std::int64_t position() const;

 private:
  std::FILE* stream_ = nullptr;
  std::string name_;
};

/// A file that is to be written. Its target is untouched until publish().
class StagedFile {
 public:
  /// Throws an InputError if the target cannot be written, so call this before long work.
  /// On all ranks but the first, nothing touches a file.
  explicit StagedFile(const std::filesystem::path& path, const Ranks& ranks = {});
  StagedFile(const StagedFile&) = delete;
  StagedFile& operator=(const StagedFile&) = delete;
  ~StagedFile();

  /// Absolute, with symbolic links followed.
  [[nodiscard]] const std::filesystem::path& target() const { return target_; }

  /// Exists from write() to publish(). A signal handler may remove it.
  [[nodiscard]] const std::filesystem::path& temporary() const { return temporary_; }

  /// Fills the temporary file, and returns once its content is on the disk.
  void write(const std::function<void(Sink&)>& writer);

  void publish();

 private:
  std::string name_;  // for messages
  std::filesystem::path target_;
  std::filesystem::path temporary_;
};

/// Stages, fills and publishes one file, on all ranks together.
void write_file(const std::filesystem::path& path, const std::function<void(Sink&)>& writer,
                const Ranks& ranks = {});

}  // namespace fiedler::io
