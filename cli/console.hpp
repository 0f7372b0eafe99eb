// Results go to standard output. Messages and progress go to standard error. Of several ranks, the
// first alone is heard.
#pragma once

#include <chrono>
#include <optional>
#include <string_view>

#include "fiedler/runtime.hpp"
#include "io/output.hpp"

namespace fiedler::cli {

io::Sink standard_output();
void print(std::string_view text);

/// Writes "fiedler: <kind>: <message>" to standard error. The kind is error, warning or note.
void tell(std::string_view kind, std::string_view message);

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// While it lives, long work shows its progress in one line, if standard error is a terminal.
class ProgressLine {
 public:
  ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() { erase(); }

  /// Safe to call from a signal handler.
  static void erase();

 private:
  void show(const Progress& progress) const;

  Stopwatch watch_;
  std::optional<Monitor> monitor_;
};

}  // namespace fiedler::cli
