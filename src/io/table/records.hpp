// Splits text into records and fields, with the quoting of RFC 4180.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace fiedler::io {

/// As a delimiter, stands for any run of spaces and tabs.
inline constexpr char white_space = ' ';

struct Record {
  std::vector<std::string_view> fields;  ///< without the padding and the quotes around them
  std::ptrdiff_t line = 0;               ///< where it starts, counted from 1
  std::ptrdiff_t next_line = 0;          ///< the line after its last
  std::string_view from_here;            ///< the text from its start to the end of the file

  [[nodiscard]] std::string_view first_line() const {
    return from_here.substr(0, from_here.find('\n'));
  }
};

/// Passes over comments and rows without content.
class RecordReader {
 public:
  /// `text` has '\n' as its line end, and starts on the given line of its file.
  RecordReader(std::string_view text, std::ptrdiff_t line, char delimiter);

  /// Returns false at the end of the text.
  bool next(Record& record);

  /// The comment nearest above the last record, without its marker; empty if there is none.
  [[nodiscard]] std::string_view comment() const { return comment_; }

 private:
  [[nodiscard]] bool is_padding(char c) const;
  [[nodiscard]] bool ends_field(const char* at) const;
  [[nodiscard]] const char* after_padding(const char* at) const;
  bool skip_comment();
  bool take_quoted(std::string_view& field);
  std::string_view take_plain();

  const char* at_;
  const char* end_;
  std::ptrdiff_t line_;
  char delimiter_;
  std::string_view comment_;
};

/// A field's text, with each doubled quote made single.
std::string unescaped(std::string_view field);

}  // namespace fiedler::io
