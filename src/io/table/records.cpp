#include "io/table/records.hpp"

#include <algorithm>

#include "io/table/number.hpp"

namespace fiedler::io {

RecordReader::RecordReader(std::string_view text, std::ptrdiff_t line, char delimiter)
    : at_(text.data()), end_(text.data() + text.size()), line_(line), delimiter_(delimiter) {}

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

bool RecordReader::skip_comment() {
  const std::string_view rest(at_, end_);
  if (!rest.starts_with('#') && !rest.starts_with('%') && !rest.starts_with("//") &&
      !rest.starts_with("```")) {
    return false;
  }
  const char* field_end = at_;
  while (!ends_field(field_end)) ++field_end;
  if (is_spreadsheet_error({at_, field_end})) return false;

  const std::string_view line = rest.substr(0, rest.find('\n'));
  comment_ = line.starts_with('`')
                 ? std::string_view()
                 : line.substr(std::min(line.find_first_not_of("#%/"), line.size()));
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

bool RecordReader::next(Record& record) {
  comment_ = {};
  while (at_ != end_) {
    record.from_here = {at_, end_};
    record.line = line_;
    record.fields.clear();
    at_ = after_padding(at_);
    if (skip_comment()) continue;

    bool has_content = false;
    while (true) {
      std::string_view field;
      if (!take_quoted(field)) field = take_plain();
      record.fields.push_back(field);
      has_content = has_content || !field.empty();
      if (delimiter_ == white_space) at_ = after_padding(at_);
      if (at_ == end_ || *at_ == '\n') break;
      if (delimiter_ != white_space) at_ = after_padding(at_ + 1);
    }
    if (at_ != end_) ++at_;
    record.next_line = ++line_;
    if (has_content) return true;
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
