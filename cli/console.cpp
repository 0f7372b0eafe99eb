#include "console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <tuple>

#include "io/text.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

std::atomic<bool> progress_is_shown = false;

/// A failure is ignored, since there is nowhere left to report it.
void write_error_stream(std::string_view text) {
  std::ignore = write(STDERR_FILENO, text.data(), text.size());
}

}  // namespace

io::Sink standard_output() {
  ProgressLine::erase();
  return is_first_rank() ? io::Sink(stdout, "standard output") : io::Sink();
}

void print(std::string_view text) { standard_output().write(text); }

void tell(std::string_view kind, std::string_view message) {
  if (!is_first_rank()) return;
  ProgressLine::erase();
  write_error_stream(
      fmt::format("fiedler: {}: {}\n", kind, io::printable(message, message.size())));
}

ProgressLine::ProgressLine() {
  if (is_first_rank() && isatty(STDERR_FILENO) != 0) {
    monitor_.emplace([this](const Progress& progress) { show(progress); });
  }
}

void ProgressLine::erase() {
  if (progress_is_shown.exchange(false)) write_error_stream("\r\x1B[K");
}

void ProgressLine::show(const Progress& progress) const {
  constexpr double quiet_seconds = 0.25;  // quick work would only flicker
  constexpr int bar_width = 24;
  const double seconds = watch_.seconds();
  if (seconds < quiet_seconds) return;

  const double fraction = std::clamp(progress.fraction, 0.0, 1.0);
  const std::string bar(std::lround(fraction * bar_width), '#');
  progress_is_shown = true;
  write_error_stream(fmt::format("\r{:<13} [{:<{}}] {:3.0f}% {:6.1f} s\x1B[K", progress.stage, bar,
                                 bar_width, 100 * fraction, seconds));
}

}  // namespace fiedler::cli
