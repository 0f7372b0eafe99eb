// Splits text into records and fields, with the quoting of RFC 4180.
#pragma once

#include <cstddef>
#include <optional>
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

  /// Whether its first field starts with # or %, and is not in quotes.
  [[nodiscard]] bool is_marked() const;
};

/// Whether it starts with # or %, and goes on as a name such as "#dogs" does.
bool is_marked_name(std::string_view text);

/// Which lines are comments. Without a marker, those that start with #, % or //.
struct Comments {
  static constexpr std::ptrdiff_t any_width = -1;

  std::optional<std::string_view> marker{};  ///< as in TableOptions

  /// Without a marker, a line that starts with a marked name is a row if it has this many fields
  /// and, where the rows do, a number.
  std::ptrdiff_t row_width = 0;
  bool row_has_number = false;
};

/// Passes over comments and rows without content.
class RecordReader {
 public:
  /// `text` has '\n' as its line end, and starts on the given line of its file.
  RecordReader(std::string_view text, std::ptrdiff_t line, char delimiter, Comments comments = {});

  /// Returns false at the end of the text.
  bool next(Record& record);

  /// The comment nearest above the last record, without its marker; empty if there is none.
  [[nodiscard]] std::string_view comment() const { return comment_; }

 private:
  [[nodiscard]] bool is_padding(char c) const;
  [[nodiscard]] bool ends_field(const char* at) const;
  [[nodiscard]] const char* after_padding(const char* at) const;
  [[nodiscard]] bool is_marked_row() const;
  bool skip_comment();
  void split(Record& record);
  bool take_quoted(std::string_view& field);
  std::string_view take_plain();

  const char* at_;
  const char* end_;
  std::ptrdiff_t line_;
  char delimiter_;
  Comments comments_;
  std::string_view comment_;
};

/// A field's text, with each doubled quote made single.
std::string unescaped(std::string_view field);

}  // namespace fiedler::io
