#include "io/table/plain_rows.hpp"

#include <algorithm>
#include <utility>

#include "io/plain_number.hpp"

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

}  // namespace

PlainRows::PlainRows(const Dialect& dialect, const std::vector<Column>& used,
                     const std::vector<Index>& unfilled)
    : delimiter_(dialect.delimiter),
      decimal_(dialect.notation.decimal),
      marker_(dialect.comments.marker.value_or("").empty() ? '#'
                                                           : dialect.comments.marker->front()) {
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
  if (*at == '#' || *at == '%' || *at == '/' || *at == '`' || *at == marker_) return nullptr;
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
