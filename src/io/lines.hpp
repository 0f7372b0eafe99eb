// Reads text line by line and word by word, for the formats that part their fields with blanks.
#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <string_view>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "io/table/number.hpp"
#include "io/text.hpp"

namespace fiedler::io {

/// Sparse matrices and orderings count in 32 bits.
inline constexpr Index largest_count = 2'147'483'647;

/// Digits, with a minus sign or without.
inline std::optional<Index> parse_whole(std::string_view word) {
  Index value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || end != word.data() + word.size()) return std::nullopt;
  return value;
}

/// Its errors name the line. `what` is the value that is expected, such as "the row".
class Lines {
 public:
  /// `above` lines of the file precede `text`.
  explicit Lines(std::string_view text, Index above = 0) : below_(text), number_(above) {}

  /// With this, words go on in the next line after a backslash that ends a line.
  [[nodiscard]] Lines continued() && {
    continued_ = true;
    return *this;
  }

  /// Moves to the next line. Returns false at the end of the text.
  bool next() {
    constexpr Index lines_per_checkpoint = 4096;
    if (below_.empty()) return false;
    unread_ = line_ = below_.substr(0, below_.find('\n'));
    below_.remove_prefix(std::min(line_.size() + 1, below_.size()));
    if (++number_ % lines_per_checkpoint == 0) checkpoint();
    skip_blanks();
    return true;
  }

  /// Moves to the next line with a word before its comment, which starts with `marker`.
  bool next_filled(char marker) {
    while (next()) {
      unread_ = unread_.substr(0, unread_.find(marker));
      if (!done()) return true;
    }
    return false;
  }

  [[nodiscard]] Index number() const { return number_; }
  [[nodiscard]] std::string_view line() const { return line_; }
  [[nodiscard]] std::string_view unread() const { return unread_; }
  [[nodiscard]] std::string_view below() const { return below_; }
  [[nodiscard]] bool done() const { return unread_.empty(); }

  /// Empty at the end of the line.
  std::string_view word() {
    std::string_view found(unread_.begin(), std::ranges::find_if(unread_, is_blank));
    if (continued_ && found.ends_with('\\') && continues_at(found.size() - 1))
      found.remove_suffix(1);
    skip(found.size());
    while (continued_ && continues_at(0)) {
      if (!next_filled('#')) unread_ = {};
    }
    return found;
  }

  void skip(std::size_t characters) {
    unread_.remove_prefix(characters);
    skip_blanks();
  }

  /// It may be written as 3.0, as programs do that keep indices in arrays of reals.
  Index whole(std::string_view what, Index lowest, Index highest) {
    const std::string_view text = needed_word(what);
    double value = 0;
    if (const std::optional<Index> plain = parse_whole(text)) {
      value = static_cast<double>(*plain);
    } else if (!parse_number(text, {}, value) || value != std::floor(value)) {
      refuse("line {}: {} is '{}', which is not a whole number", number_, what, printable(text));
    }
    if (value < static_cast<double>(lowest) || value > static_cast<double>(highest)) {
      refuse("line {}: {} is {}; it must be between {} and {}", number_, what, printable(text),
             lowest, highest);
    }
    return static_cast<Index>(value);
  }

  double real(std::string_view what) {
    const std::string_view text = needed_word(what);
    double value = 0;
    if (!parse_number(text, {}, value)) {
      refuse("line {}: {} is '{}', which is not a number", number_, what, printable(text));
    }
    if (!std::isfinite(value)) {
      refuse("line {}: {} is '{}'; every value must be finite", number_, what, printable(text));
    }
    return value;
  }

  std::string_view needed_word(std::string_view what) {
    if (done()) refuse("line {} ends before {}: '{}'", number_, what, printable(line_));
    return word();
  }

  /// Refuses if the line goes on after `what`.
  void finish(std::string_view what) const {
    if (!done()) refuse("line {} has '{}' after {}", number_, printable(unread_), what);
  }

 private:
  static bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r'; }

  [[nodiscard]] bool continues_at(std::size_t place) const {
    return unread_.substr(place).starts_with('\\') &&
           std::ranges::all_of(unread_.substr(place + 1), is_blank);
  }

  void skip_blanks() {
    while (!unread_.empty() && is_blank(unread_.front())) unread_.remove_prefix(1);
  }

  std::string_view line_;
  std::string_view unread_;
  std::string_view below_;
  Index number_;
  bool continued_ = false;
};

}  // namespace fiedler::io
