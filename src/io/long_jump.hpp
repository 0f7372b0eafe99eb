// libpng and libjpeg report an error by a long jump. This keeps the jump clear of C++ objects.
#pragma once

#include <array>
#include <csetjmp>
#include <cstring>

namespace fiedler::io {

class ErrorTrap {
 public:
  /// Runs `calls`, and returns false if they ended in fail(). A jump runs no destructors, so
  /// `calls` must hold no object that has one.
  template <class Calls>
  [[nodiscard]] bool run(const Calls& calls) {
    if (setjmp(target_) != 0) return false;
    calls();
    return true;
  }

  [[noreturn]] void fail(const char* message) {
    std::strncpy(message_.data(), message, message_.size() - 1);
    std::longjmp(target_, 1);
  }

  [[nodiscard]] const char* message() const { return message_.data(); }

 private:
  std::jmp_buf target_{};
  std::array<char, 256> message_{};
};

}  // namespace fiedler::io
