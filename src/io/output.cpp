#include "io/output.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <memory>
#include <random>
#include <system_error>

#include "core/check.hpp"
#include "core/ranks/meeting.hpp"
#include "io/text.hpp"

namespace fiedler::io {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(const std::string& name) {
  throw std::system_error(errno, std::generic_category(), "cannot write " + name);
}

[[noreturn]] void refuse_target(const std::string& name, const std::string& cause) {
  refuse("cannot write {}: {}", name, cause);
}

}  // namespace

void Sink::write(std::string_view bytes) {
  if (discards()) return;
  if (std::fwrite(bytes.data(), 1, bytes.size(), stream_) != bytes.size()) fail(name_);
}

void Sink::flush() {
  if (!discards() && std::fflush(stream_) != 0) fail(name_);
}

void Sink::seek(std::int64_t offset, int whence) {
  if (fseeko(stream_, offset, whence) != 0) fail(name_);
}

std::int64_t Sink::position() const {
  const std::int64_t offset = ftello(stream_);
  if (offset < 0) fail(name_);
  return offset;
}

StagedFile::StagedFile(const fs::path& path, const Ranks& ranks)
    : name_(printable(path.native(), 1000)) {
  if (ranks.rank() > 0) return;
  std::error_code error;
  target_ = fs::weakly_canonical(fs::absolute(path), error);
  if (error) refuse_target(name_, error.message());

  const fs::path folder = target_.parent_path();
  if (!fs::is_directory(folder, error)) {
    refuse_target(name_, "there is no folder " + printable(folder.native(), 1000));
  }
  const fs::file_status status = fs::status(target_, error);
  if (fs::exists(status) && !fs::is_regular_file(status)) {
    refuse_target(name_, fs::is_directory(status) ? "it is a folder" : "it is not a regular file");
  }
  if (access(folder.c_str(), W_OK | X_OK) != 0 ||
      (fs::exists(status) && access(target_.c_str(), W_OK) != 0)) {
    refuse_target(name_, std::generic_category().message(errno));
  }
  temporary_ = folder / fmt::format(".fiedler-{}-{:08x}.tmp", getpid(), std::random_device()());
}

StagedFile::~StagedFile() { unlink(temporary_.c_str()); }

void StagedFile::write(const std::function<void(Sink&)>& writer) {
  if (temporary_.empty()) {
    Sink nowhere;
    return writer(nowhere);
  }
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(temporary_.c_str(), "wbxe"),
                                                       std::fclose);
  if (!file) fail(name_);
  // A file that is replaced keeps its permissions, where the file system has any.
  struct stat replaced {};
  if (stat(target_.c_str(), &replaced) == 0) fchmod(fileno(file.get()), replaced.st_mode & 0777);

  Sink sink(file.get(), name_);
  writer(sink);
  sink.flush();
  if (fsync(fileno(file.get())) != 0 && errno != EINVAL) fail(name_);
  if (std::fclose(file.release()) != 0) fail(name_);
}

void StagedFile::publish() {
  if (!temporary_.empty() && std::rename(temporary_.c_str(), target_.c_str()) != 0) fail(name_);
}

void write_file(const fs::path& path, const std::function<void(Sink&)>& writer,
                const Ranks& ranks) {
  together(ranks, [&] {
    StagedFile file(path, ranks);
    file.write(writer);
    file.publish();
  });
}

}  // namespace fiedler::io
