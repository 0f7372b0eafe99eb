#include "io/table/plain_rows.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <utility>

namespace fiedler::io {
namespace {

// Lines are gathered until they fill a few cache lines of each column.
constexpr Index strip_lines = 32;

const char* after_spaces(const char* at, const char* end, bool tabs) {
  while (at != end && (*at == ' ' || (tabs && *at == '\t'))) ++at;
  return at;
}

// Null for quotes that hold a quote or a line end.
const char* after_field(const char* at, const char* end, char delimiter) {
  if (*at == '"') {
    at = std::find_if(at + 1, end, [](char c) { return c == '"' || c == '\n'; });
    return *at == '"' ? at + 1 : nullptr;
  }
  while (*at != delimiter && *at != '\n' && (*at != '\t' || delimiter != white_space)) ++at;
  return at;
}

// Short numbers are common, and need none of the general parser's set-up: up to 15 digits and a
// power of ten are exact, so their quotient is rounded correctly (Clinger, 1990).
const char* after_short_number(const char* at, char decimal, double& value) {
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

[[gnu::flatten, gnu::noinline]] const char* after_any_number(const char* at, const char* end,
                                                             char decimal, double& value) {
  const auto result = fast_float::from_chars_advanced(
      at, end, value, fast_float::parse_options{fast_float::chars_format::general, decimal});
  return result.ec == std::errc() && *at != '-' && std::isfinite(value) ? result.ptr : nullptr;
}

// After a long number, which sets `is_long`, the next is not tried as a short one.
const char* after_number(const char* at, const char* end, char decimal, bool& is_long,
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

}  // namespace

PlainRows::PlainRows(const Dialect& dialect, const std::vector<Column>& used,
                     const std::vector<Index>& unfilled)
    : delimiter_(dialect.delimiter), decimal_(dialect.notation.decimal) {
  if (delimiter_ == decimal_ ||
      std::string_view(",;\t| ").find(delimiter_) == std::string_view::npos)
    return;
  uses_.resize(dialect.width, Use::skip);
  for (const Index number : unfilled) uses_[number - 1] = Use::empty;
  for (const Column& column : used) uses_[column.number - 1] = Use::read;
  std::vector<Index> before{0};
  for (const Use use : uses_) before.push_back(before.back() + (use == Use::read ? 1 : 0));
  for (const Column& column : used) places_.push_back(before[column.number - 1]);
  strip_.resize(before.back(), std::min(strip_lines, 2 + (1 << 22) / before.back()));
}

// The text ends with a line end, which stops every scan. Returns the next line, or null.
const char* PlainRows::read_line(const char* at, const char* end, bool& is_long,
                                 double* values) const {
  const char delimiter = delimiter_;
  const bool tabs = delimiter != '\t';
  at = after_spaces(at, end, tabs);
  if (*at == '#' || *at == '%' || *at == '/' || *at == '`') return nullptr;
  for (const Use *use = uses_.data(), *last = use + uses_.size() - 1;; ++use) {
    if (*use == Use::read) at = after_number(at, end, decimal_, is_long, *values++);
    if (*use == Use::skip) at = after_field(at, end, delimiter);
    if (at == nullptr) return nullptr;
    const char* next = after_spaces(at, end, tabs);
    if (use == last) return *next == '\n' ? next + 1 : nullptr;
    if (delimiter == white_space ? next == at || *next == '\n' : *next++ != delimiter)
      return nullptr;
    at = after_spaces(next, end, tabs);
  }
}

Index PlainRows::take(std::string_view& text, Matrix& points, Index row, Index most) {
  if (uses_.empty()) return 0;
  const char* at = text.data();
  const char* last = at;
  const char* const end = at + (text.rfind('\n') + 1);
  most = std::min(most, points.rows() - row);
  Index count = 0;
  bool is_long = false;
  for (bool more = true; more;) {
    Index lines = 0;
    for (; lines < strip_.cols(); ++lines) {
      const char* next = at == end || count + lines == most
                             ? nullptr
                             : read_line(at, end, is_long, &strip_(0, lines));
      more = next != nullptr;
      if (!more) break;
      last = std::exchange(at, next);
    }
    for (Index j = 0; j < points.cols(); ++j)
      points.col(j).segment(row + count, lines) = strip_.row(places_[j]).head(lines);
    count += lines;
  }
  text.remove_prefix(last - text.data());
  return std::max<Index>(count - 1, 0);
}

}  // namespace fiedler::io
