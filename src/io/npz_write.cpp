// Results in NumPy's NPZ format: NPY files in a ZIP archive, which libzip streams into a Sink.
#include <fmt/core.h>
#include <zip.h>

#include <array>
#include <cerrno>
#include <exception>
#include <memory>
#include <stdexcept>
#include <vector>

#include "io/writers.hpp"

namespace fiedler::io {
namespace {

/// A Sink as libzip sees an archive that does not exist yet. Given a path, libzip would keep a
/// temporary file of its own, which an interruption would leave behind.
struct Destination {
  Sink* sink;
  std::exception_ptr failure;

  zip_int64_t serve(void* data, zip_uint64_t size, zip_source_cmd_t command) const {
    switch (command) {
      case ZIP_SOURCE_SUPPORTS:
        return ZIP_SOURCE_SUPPORTS_WRITABLE;
      case ZIP_SOURCE_STAT:
        return -1;
      case ZIP_SOURCE_ERROR: {
        const zip_error_t absent{ZIP_ER_READ, ENOENT, nullptr};
        return zip_error_to_data(&absent, data, size);
      }
      case ZIP_SOURCE_WRITE:
        sink->write({static_cast<const char*>(data), size});
        return static_cast<zip_int64_t>(size);
      case ZIP_SOURCE_SEEK_WRITE: {
        const auto* seek = static_cast<const zip_source_args_seek_t*>(data);
        sink->seek(seek->offset, seek->whence);
        return 0;
      }
      case ZIP_SOURCE_TELL_WRITE:
        return sink->position();
      default:  // beginning, committing and rolling back are for the sink's owner
        return 0;
    }
  }

  static zip_int64_t callback(void* self, void* data, zip_uint64_t size, zip_source_cmd_t command) {
    auto& destination = *static_cast<Destination*>(self);
    try {
      return destination.serve(data, size, command);
    } catch (...) {
      destination.failure = std::current_exception();
      return -1;
    }
  }
};

zip_buffer_fragment_t fragment(std::string_view bytes) {
  return {reinterpret_cast<zip_uint8_t*>(const_cast<char*>(bytes.data())), bytes.size()};
}

/// The archive reads the member's bytes in place when it is closed.
bool add_member(zip_t* archive, const Member& member) {
  const std::array parts{fragment(member.head), fragment(member.tail)};
  zip_source_t* source = zip_source_buffer_fragment(archive, parts.data(), parts.size(), 0);
  if (source == nullptr) return false;
  const zip_int64_t index =
      zip_file_add(archive, fmt::format("{}.npy", member.name).c_str(), source, 0);
  if (index < 0) {
    zip_source_free(source);
    return false;
  }
  // A fixed date, 1 January 1980, so that the same result gives the same bytes.
  constexpr zip_uint16_t first_day = 1 << 5 | 1;
  return zip_set_file_compression(archive, index, ZIP_CM_STORE, 0) == 0 &&
         zip_file_set_dostime(archive, index, 0, first_day, 0) == 0;
}

}  // namespace

Member member_of(const Array& array) {
  return {std::string(array.name),
          npy_header(array, array.axes == 2),
          {static_cast<const char*>(array.data),
           static_cast<std::size_t>(array.rows * array.columns * Array::entry_size)}};
}

void write_npz(std::span<const Member> members, Sink& sink) {
  Destination destination{&sink, nullptr};
  zip_source_t* source = zip_source_function_create(Destination::callback, &destination, nullptr);
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive(
      zip_open_from_source(source, ZIP_CREATE, nullptr), zip_discard);
  if (!archive) {
    zip_source_free(source);
    throw std::runtime_error("cannot start an NPZ archive");
  }

  bool added = true;
  for (std::size_t i = 0; added && i < members.size(); ++i) {
    added = add_member(archive.get(), members[i]);
  }
  if (added && zip_close(archive.get()) == 0) {
    std::ignore = archive.release();  // closing has freed it
    return;
  }
  if (destination.failure) std::rethrow_exception(destination.failure);
  throw std::runtime_error(
      fmt::format("cannot write an NPZ archive: {}", zip_strerror(archive.get())));
}

}  // namespace fiedler::io
