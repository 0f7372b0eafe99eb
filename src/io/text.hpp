// Text as files hold it: encodings and line ends, and showing a user's text safely.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace fiedler::io {

struct Text {
  std::string content;        ///< UTF-8 without a byte-order mark; every line end is '\n'
  std::string_view encoding;  ///< of the file
  bool guessed = false;       ///< the file has no mark and is not UTF-8, so a code page was assumed
};

Text decode_text(std::string bytes);

std::ptrdiff_t count_line_ends(std::string_view text);

/// Whether the start of decoded text has more control characters than text does.
bool looks_binary(std::string_view text);

/// Removes the first character from `text`, which is not empty. Broken UTF-8 gives U+FFFD.
char32_t take_character(std::string_view& text);

/// Valid UTF-8 without control characters, cut to `longest` characters and an ellipsis.
std::string printable(std::string_view text, std::size_t longest = 40);

/// Whether a spreadsheet would run a cell with this text. A plain number with a sign is none.
bool is_formula(std::string_view text);

/// With the ASCII letters in lower case.
std::string lowercase(std::string_view text);

/// "1 point" or "12,000 points".
std::string counted(std::ptrdiff_t count, std::string_view noun);

}  // namespace fiedler::io
