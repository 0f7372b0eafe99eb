#include "io/table/records.hpp"

#include <algorithm>
#include <utility>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "io/table/number.hpp"
#include "io/text.hpp"

namespace fiedler::io {
namespace {

// What a column takes in the samples, in its description and in reports on it.
constexpr double bytes_a_column = 1000;
constexpr std::size_t fields_per_check = 1 << 13;

// In a longer line, a quote without a partner has swallowed the line ends.
constexpr std::size_t longest_with_open_quote = 1 << 20;

void check_quotes_close(const Record& record) {
  const std::string_view line = record.first_line();
  if (line.size() > longest_with_open_quote && std::ranges::count(line, '"') % 2 != 0) {
    refuse("line {} has a quote that is not closed in its {}: '{}'", record.line,
           counted(std::ssize(line), "byte"), printable(line));
  }
}

}  // namespace

bool is_marked_name(std::string_view text) {
  return text.size() > 1 && (text[0] == '#' || text[0] == '%') &&
         std::string_view("#% \t\n").find(text[1]) == std::string_view::npos &&
         !is_spreadsheet_error(text);
}

bool Record::is_marked() const {
  return is_marked_name(fields.front()) && from_here[from_here.find_first_not_of(" \t")] != '"';
}

RecordReader::RecordReader(std::string_view text, std::ptrdiff_t line, char delimiter,
                           Comments comments)
    : at_(text.data()),
      end_(text.data() + text.size()),
      line_(line),
      delimiter_(delimiter),
      comments_(comments) {}

bool RecordReader::is_padding(char c) const {
  return c == ' ' || (c == '\t' && delimiter_ != '\t');
}

bool RecordReader::ends_field(const char* at) const {
  return at == end_ || *at == delimiter_ || *at == '\n' ||
         (*at == '\t' && delimiter_ == white_space);
}

const char* RecordReader::after_padding(const char* at) const {
  while (at != end_ && is_padding(*at)) ++at;
  return at;
}

bool RecordReader::is_marked_row() const {
  const std::ptrdiff_t width = comments_.row_width;
  if (width == 0) return false;
  Record row;
  RecordReader({at_, end_}, line_, delimiter_, {.marker = ""}).next(row);
  const std::vector<std::string_view>& fields = row.fields;
  if (fields.size() < 2 || !row.is_marked()) return false;
  if (width == Comments::any_width) return true;
  // NetworkX's attributes, or a remark, may follow an edge.
  const bool fits = std::ssize(fields) == width ||
                    (std::ssize(fields) > width && fields[width].find_first_of("{#") == 0);
  return fits &&
         (comments_.row_has_number ? std::ranges::any_of(fields, is_number) : !fields[1].empty());
}

bool RecordReader::skip_comment() {
  const std::string_view rest(at_, end_);
  std::size_t text_start = 0;
  if (comments_.marker) {
    if (comments_.marker->empty() || !rest.starts_with(*comments_.marker)) return false;
    text_start = comments_.marker->size();
  } else if (rest.starts_with('#') || rest.starts_with('%') || rest.starts_with("//")) {
    const char* field_end = at_;
    while (!ends_field(field_end)) ++field_end;
    if (is_spreadsheet_error({at_, field_end}) || is_marked_row()) return false;
    text_start = rest.find_first_not_of("#%/");
  } else if (rest.starts_with("```")) {
    text_start = rest.size();
  } else {
    return false;
  }
  const std::string_view line = rest.substr(0, rest.find('\n'));
  comment_ = line.substr(std::min(text_start, line.size()));
  at_ += std::min(line.size() + 1, rest.size());
  ++line_;
  return true;
}

/// A quote that is not closed at the end of a field is an ordinary character.
bool RecordReader::take_quoted(std::string_view& field) {
  if (at_ == end_ || *at_ != '"') return false;
  const char* close = std::find(at_ + 1, end_, '"');
  while (end_ - close > 1 && close[1] == '"') close = std::find(close + 2, end_, '"');
  if (close == end_) return false;
  const char* after = delimiter_ == white_space ? close + 1 : after_padding(close + 1);
  if (!ends_field(after)) return false;

  field = {at_ + 1, close};
  line_ += std::ranges::count(field, '\n');
  while (field.starts_with(' ')) field.remove_prefix(1);
  while (field.ends_with(' ')) field.remove_suffix(1);
  at_ = after;
  return true;
}

std::string_view RecordReader::take_plain() {
  const char* start = at_;
  const char* stop = start;
  while (!ends_field(stop)) ++stop;
  at_ = stop;
  while (stop != start && is_padding(stop[-1])) --stop;
  return {start, stop};
}

void RecordReader::split(Record& record) {
  for (bool has_stray_quote = false;;) {
    std::string_view field;
    if (!take_quoted(field)) {
      field = take_plain();
      if (field.starts_with('"') && !std::exchange(has_stray_quote, true))
        check_quotes_close(record);
    }
    record.fields.push_back(field);
    if (const std::size_t count = record.fields.size(); count % fields_per_check == 0) {
      checkpoint();
      check_memory(bytes_a_column * static_cast<double>(count),
                   fmt::format("the start of line {}, with {},", record.line,
                               counted(std::ssize(record.fields), "field")),
                   "save so wide a table as NPY");
    }
    if (delimiter_ == white_space) at_ = after_padding(at_);
    if (at_ == end_ || *at_ == '\n') return;
    if (delimiter_ != white_space) at_ = after_padding(at_ + 1);
  }
}

bool RecordReader::next(Record& record) {
  comment_ = {};
  while (at_ != end_) {
    record.from_here = {at_, end_};
    record.line = line_;
    record.fields.clear();
    at_ = after_padding(at_);
    if (skip_comment()) continue;

    split(record);
    if (at_ != end_) ++at_;
    record.next_line = ++line_;
    if (!std::ranges::all_of(record.fields, &std::string_view::empty)) return true;
  }
  return false;
}

std::string unescaped(std::string_view field) {
  std::string text;
  for (std::size_t i = 0; i < field.size(); ++i) {
    text += field[i];
    if (field.substr(i).starts_with("\"\"")) ++i;
  }
  return text;
}

}  // namespace fiedler::io
