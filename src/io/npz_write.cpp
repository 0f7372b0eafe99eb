// Results in NumPy's NPZ format: NPY files in a ZIP archive, which libzip streams into a Sink.
#include <fmt/core.h>
#include <zip.h>

#include <cerrno>
#include <exception>
#include <memory>
#include <optional>
#include <stdexcept>
#include <vector>

#include "core/ranks/across.hpp"
#include "io/writers.hpp"

namespace fiedler::io {
namespace {

/// An exception must not pass through libzip, so it waits in `failure`.
template <class Server>
zip_int64_t callback(void* self, void* data, zip_uint64_t size, zip_source_cmd_t command) {
  auto& server = *static_cast<Server*>(self);
  try {
    return server.serve(data, size, command);
  } catch (...) {
    *server.failure = std::current_exception();
    return -1;
  }
}

/// A Sink as libzip sees an archive that does not exist yet. Given a path, libzip would keep a
/// temporary file of its own, which an interruption would leave behind.
struct Destination {
  Sink* sink;
  std::exception_ptr* failure;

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
};

/// A member as libzip reads it: once, when the archive is closed.
struct Origin {
  const Member* member;
  Index size;
  std::exception_ptr* failure;
  std::string_view unread = member->head;
  std::size_t next_part = 0;
  std::optional<Pieces> pieces{};

  zip_int64_t serve(void* data, zip_uint64_t room, zip_source_cmd_t command) {
    switch (command) {
      case ZIP_SOURCE_SUPPORTS:
        return ZIP_SOURCE_SUPPORTS_READABLE;
      case ZIP_SOURCE_STAT: {
        auto* status = static_cast<zip_stat_t*>(data);
        status->size = size;
        status->valid |= ZIP_STAT_SIZE;
        return sizeof(zip_stat_t);
      }
      case ZIP_SOURCE_ERROR: {
        const zip_error_t error{ZIP_ER_INTERNAL, 0, nullptr};
        return zip_error_to_data(&error, data, room);
      }
      case ZIP_SOURCE_READ: {
        refill();
        const std::size_t count = unread.copy(static_cast<char*>(data), room);
        unread.remove_prefix(count);
        return static_cast<zip_int64_t>(count);
      }
      default:
        return 0;
    }
  }

  void refill() {
    while (unread.empty()) {
      if (pieces && !pieces->done()) {
        unread = pieces->next();
      } else if (next_part < member->tail.size()) {
        pieces.emplace(member->tail[next_part++]);
      } else {
        return pieces.reset();
      }
    }
  }
};

Index size_of(const Member& member) {
  Index size = std::ssize(member.head);
  for (const RowBytes& part : member.tail)
    size += across::sum(part.ranks, part.rows) * part.row_size;
  return size;
}

bool add_member(zip_t* archive, Origin& origin) {
  zip_source_t* source = zip_source_function(archive, callback<Origin>, &origin);
  if (source == nullptr) return false;
  const zip_int64_t index =
      zip_file_add(archive, fmt::format("{}.npy", origin.member->name).c_str(), source, 0);
  if (index < 0) {
    zip_source_free(source);
    return false;
  }
  // A fixed date, 1 January 1980, so that the same result gives the same bytes.
  constexpr zip_uint16_t first_day = 1 << 5 | 1;
  const zip_int32_t method = origin.member->padded ? ZIP_CM_DEFLATE : ZIP_CM_STORE;
  constexpr zip_uint32_t level = 4;  // the lowest that packs runs of zeros a thousandfold
  return zip_set_file_compression(archive, index, method, origin.member->padded ? level : 0) == 0 &&
         zip_file_set_dostime(archive, index, 0, first_day, 0) == 0;
}

}  // namespace

void write_npz(std::span<const Member> members, Sink& sink) {
  std::exception_ptr failure;
  std::vector<Origin> origins;
  for (const Member& member : members) origins.push_back({&member, size_of(member), &failure});
  if (sink.discards()) {
    for (const Member& member : members) write_member(member, sink);
    return;
  }

  Destination destination{&sink, &failure};
  zip_source_t* source = zip_source_function_create(callback<Destination>, &destination, nullptr);
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive(
      zip_open_from_source(source, ZIP_CREATE, nullptr), zip_discard);
  if (!archive) {
    zip_source_free(source);
    throw std::runtime_error("cannot start an NPZ archive");
  }

  bool added = true;
  for (Origin& origin : origins) added = added && add_member(archive.get(), origin);
  if (added && zip_close(archive.get()) == 0) {
    std::ignore = archive.release();  // closing has freed it
    return;
  }
  if (failure) std::rethrow_exception(failure);
  throw std::runtime_error(
      fmt::format("cannot write an NPZ archive: {}", zip_strerror(archive.get())));
}

}  // namespace fiedler::io
