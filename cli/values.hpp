// Setters that turn the text of a flag into a value. Ranges are for the library to check.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "fiedler/types.hpp"
#include "flag.hpp"

namespace fiedler::cli {

/// Whole numbers may be written as 1e6.
void parse_value(const std::string& text, Index& value);
void parse_value(const std::string& text, int& value);
void parse_value(const std::string& text, std::uint64_t& value);
void parse_value(const std::string& text, double& value);
void parse_value(const std::string& text, std::string& value);

template <class Value>
void parse_value(const std::string& text, std::optional<Value>& value) {
  parse_value(text, value.emplace());
}

/// Appends the entries of a list such as "x, y".
void append_list(const std::string& text, std::vector<std::string>& items);

/// The same for a list of numbers.
template <class Value>
void parse_value(const std::string& text, std::vector<Value>& values) {
  std::vector<std::string> items;
  append_list(text, items);
  for (const std::string& item : items) parse_value(item, values.emplace_back());
}

template <class Value>
Flag::Setter into(Value& value) {
  return [&value](const std::string& text) { parse_value(text, value); };
}

/// With one of the library's parsers of names.
template <class Value, class Parser>
Flag::Setter into(Value& value, Parser parser) {
  return [&value, parser](const std::string& text) { value = parser(text); };
}

inline Flag::Setter switch_on(bool& value) {
  return [&value](const std::string& /*text*/) { value = true; };
}

}  // namespace fiedler::cli
