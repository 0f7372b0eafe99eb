// Numbers as programs write them, for the fast paths of the readers. What these functions do not
// take is left to the careful paths, which have the last word.
#pragma once

#include <fast_float/fast_float.h>

#include <array>
#include <cmath>
#include <cstdint>

#include "fiedler/types.hpp"

namespace fiedler::io {

/// Short numbers are common, and need none of the general parser's set-up: up to 15 digits and a
/// power of ten are exact, so their quotient is rounded correctly (Clinger, 1990).
inline const char* after_short_number(const char* at, char decimal, double& value) {
  constexpr std::array powers{1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7};
  std::int64_t whole = 0;
  const auto take_digits = [&](Index most) {
    const char* const first = at;
    for (; *at >= '0' && *at <= '9' && at - first < most; ++at) whole = 10 * whole + (*at - '0');
    return at - first;
  };
  if (take_digits(8) == 0) return nullptr;
  if (*at != decimal) {
    value = static_cast<double>(whole);
  } else {
    ++at;
    const double power = powers[take_digits(7)];
    value = static_cast<double>(whole) / power;
  }
  return *at < '0' || *at == ';' || *at == '|' ? at : nullptr;
}

[[gnu::flatten, gnu::noinline]] inline const char* after_any_number(const char* at, const char* end,
                                                                    char decimal, double& value) {
  const auto result = fast_float::from_chars_advanced(
      at, end, value, fast_float::parse_options{fast_float::chars_format::general, decimal});
  return result.ec == std::errc() && *at != '-' && std::isfinite(value) ? result.ptr : nullptr;
}

/// Null unless a finite number starts at `at`. The text must end in a line end, or have a zero byte
/// at `end`. After a long number, which sets `is_long`, the next is not tried as a short one.
inline const char* after_number(const char* at, const char* end, char decimal, bool& is_long,
                                double& value) {
  constexpr Index longest_short = 8;
  constexpr std::array signs{1.0, -1.0};
  // Signs follow no pattern, and a branch on them would be guessed wrong half the time.
  const int minus = *at == '-' ? 1 : 0;
  at += minus;
  double size = 0;
  const char* next = is_long ? nullptr : after_short_number(at, decimal, size);
  if (next == nullptr) {
    next = after_any_number(at, end, decimal, value);
    size = value;
    is_long = next != nullptr && next - at > longest_short;
  }
  value = signs[minus] * size;
  return next;
}

}  // namespace fiedler::io
