// libtiff on bytes in memory, for the reader and the writer.
#pragma once

#include <tiffio.h>

#include <algorithm>
#include <array>
#include <cstdarg>
#include <cstring>
#include <memory>
#include <string>

#include "core/check.hpp"
#include "io/text.hpp"

namespace fiedler::io {

/// An open file in memory.
class Tiff {
 public:
  explicit Tiff(std::string_view bytes) : bytes_(bytes) { open("rm"); }

  Tiff(std::string& target, bool big) : target_(&target) { open(big ? "w8" : "w"); }

  Tiff(const Tiff&) = delete;
  Tiff& operator=(const Tiff&) = delete;

  [[nodiscard]] TIFF* get() const { return file_.get(); }

  template <class Value>
  [[nodiscard]] Value field(std::uint32_t tag, Value value = {}) const {
    TIFFGetFieldDefaulted(get(), tag, &value);
    return value;
  }

  void check(bool good) const {
    if (good) return;
    const std::string cause =
        message_[0] == 0 ? "it is cut short" : printable(message_.data(), 200);
    if (target_ != nullptr) throw std::runtime_error("cannot encode a TIFF image: " + cause);
    refuse("the TIFF image is damaged: {}", cause);
  }

 private:
  static Tiff& self(thandle_t handle) { return *static_cast<Tiff*>(handle); }

  static tmsize_t read(thandle_t handle, void* to, tmsize_t count) {
    Tiff& tiff = self(handle);
    if (tiff.place_ >= tiff.bytes_.size() || count < 0) return 0;
    const std::size_t copied = tiff.bytes_.copy(static_cast<char*>(to), count, tiff.place_);
    tiff.place_ += copied;
    return static_cast<tmsize_t>(copied);
  }

  static tmsize_t write(thandle_t handle, void* from, tmsize_t count) try {
    Tiff& tiff = self(handle);
    if (tiff.target_ == nullptr) return -1;
    tiff.target_->resize(std::max(tiff.target_->size(), tiff.place_ + count));
    std::memcpy(tiff.target_->data() + tiff.place_, from, count);
    tiff.bytes_ = *tiff.target_;
    tiff.place_ += count;
    return count;
  } catch (const std::bad_alloc&) {
    return -1;
  }

  static toff_t seek(thandle_t handle, toff_t offset, int whence) {
    Tiff& tiff = self(handle);
    return tiff.place_ = offset + (whence == SEEK_CUR   ? tiff.place_
                                   : whence == SEEK_END ? tiff.bytes_.size()
                                                        : 0);
  }

  static int on_error(TIFF* /*file*/, void* handle, const char* /*module*/, const char* format,
                      va_list arguments) {
    auto& message = self(handle).message_;
    std::vsnprintf(message.data(), message.size(), format, arguments);
    return 1;
  }

  void open(const char* mode) {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
    if (!options) throw std::bad_alloc();
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), on_error, this);
    TIFFOpenOptionsSetWarningHandlerExtR(
        options.get(), [](TIFF*, void*, const char*, const char*, va_list) { return 1; }, nullptr);
    if (target_ == nullptr) {
      constexpr tmsize_t always_allowed = 1 << 28;
      TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(), always_allowed + 64 * std::ssize(bytes_));
    }
    file_.reset(TIFFClientOpenExt(
        "image", mode, this, read, write, seek, [](thandle_t) { return 0; },
        [](thandle_t handle) -> toff_t { return self(handle).bytes_.size(); }, nullptr, nullptr,
        options.get()));
    check(file_ != nullptr);
  }

  std::string_view bytes_;
  std::string* target_ = nullptr;
  std::size_t place_ = 0;
  std::array<char, 256> message_{};
  std::unique_ptr<TIFF, void (*)(TIFF*)> file_{nullptr, TIFFClose};
};

}  // namespace fiedler::io
