#include "io/table/number.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <string>

#include "io/text.hpp"

namespace fiedler::io {
namespace {

constexpr std::string_view digits = "0123456789";
constexpr std::string_view no_break_space = "\u00A0";

bool parse_plain(std::string_view text, char decimal, double& value) {
  const fast_float::parse_options options{fast_float::chars_format::general, decimal};
  const char* end = text.data() + text.size();
  const auto result = fast_float::from_chars_advanced(text.data(), end, value, options);
  // Out of range, the value is zero or infinite, as it should be.
  return result.ec != std::errc::invalid_argument && result.ptr == end;
}

bool take(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::string_view take_digits(std::string_view& text) {
  const std::string_view run = text.substr(0, text.find_first_not_of(digits));
  text.remove_prefix(run.size());
  return run;
}

bool take_group_separator(std::string_view& text, Notation notation) {
  return take(text, no_break_space) || take(text, "\u202F") || take(text, "\u2009") ||
         (notation.grouping && notation.decimal == ',' && text.find(',') != text.npos &&
          take(text, " ")) ||
         take(text, "'") || take(text, "\u2019") ||
         (notation.grouping && take(text, notation.decimal == '.' ? "," : "."));
}

/// Respells the field in the plain form, and parses that.
bool parse_decorated(std::string_view text, Notation notation, double& value) {
  constexpr std::size_t longest_number = 2000;
  if (text.size() > longest_number) return false;
  take(text, no_break_space);
  if (text.ends_with(no_break_space)) text.remove_suffix(no_break_space.size());

  if (text.empty() || (text.front() >= 'A' && text.front() <= 'z') || text.front() == '"')
    return false;

  std::string plain;
  if (take(text, "-") || take(text, "\u2212")) {
    plain = "-";
  } else {
    take(text, "+");
  }
  if (text.starts_with('-')) return false;

  const std::string_view leading = take_digits(text);
  plain += leading;
  if (!leading.empty() && leading.size() <= 3 && leading.front() != '0') {
    while (take_group_separator(text, notation)) {
      const std::string_view group = take_digits(text);
      if (group.size() != 3) return false;
      plain += group;
    }
  }
  plain += text;

  // "1D5" is more likely a name than a number, so Fortran's exponent must have its sign, or follow
  // a fraction.
  const std::size_t letter = plain.find_first_of("dD");
  if (letter != std::string::npos && (plain[letter + 1] == '+' || plain[letter + 1] == '-' ||
                                      plain.find(notation.decimal) < letter)) {
    plain[letter] = 'e';
  }
  return parse_plain(plain, notation.decimal, value);
}

}  // namespace

bool parse_number(std::string_view field, Notation notation, double& value) {
  return parse_plain(field, notation.decimal, value) || parse_decorated(field, notation, value);
}

bool is_missing(std::string_view field) {
  constexpr auto marks = std::to_array<std::string_view>(
      {"", "na", "n/a", "nan", "<na>", "null", "none", "missing", "?", "-", "--", "."});
  return is_spreadsheet_error(field) || std::ranges::count(marks, lowercase(field)) > 0;
}

bool is_spreadsheet_error(std::string_view field) {
  constexpr auto errors = std::to_array<std::string_view>(
      {"#N/A", "#NV", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#WERT!"});
  return std::ranges::count(errors, field) > 0;
}

bool is_number(std::string_view field) {
  double value = 0;
  return parse_number(field, {'.', true}, value) || parse_number(field, {',', true}, value);
}

bool is_text(std::string_view field) { return !is_number(field) && !is_missing(field); }

}  // namespace fiedler::io
