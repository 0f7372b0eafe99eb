#include "values.hpp"

#include <charconv>
#include <cmath>
#include <limits>
#include <sstream>

#include "core/check.hpp"

namespace fiedler::cli {
namespace {

template <class Number>
bool parse_all(const std::string& text, Number& value) {
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, value);
  return result.ec == std::errc() && result.ptr == end;
}

template <class Integer>
void parse_integer(const std::string& text, Integer& value) {
  if (parse_all(text, value)) return;
  double real = 0;
  if (!parse_all(text, real) || real != std::floor(real))
    refuse("'{}' is not a whole number", text);
  using Limits = std::numeric_limits<Integer>;
  if (real < static_cast<double>(Limits::min()) || real >= static_cast<double>(Limits::max())) {
    refuse("{} is out of range; it must be between {} and {}", text, Limits::min(), Limits::max());
  }
  value = static_cast<Integer>(real);
}

}  // namespace

void parse_value(const std::string& text, Index& value) { parse_integer(text, value); }
void parse_value(const std::string& text, int& value) { parse_integer(text, value); }
void parse_value(const std::string& text, std::uint64_t& value) { parse_integer(text, value); }

void parse_value(const std::string& text, double& value) {
  if (!parse_all(text, value)) refuse("'{}' is not a number such as 3.5 or 1e-8", text);
}

void parse_value(const std::string& text, std::string& value) {
  if (text.empty()) refuse("the value is empty");
  value = text;
}

void append_list(const std::string& text, std::vector<std::string>& items) {
  std::istringstream list(text + ',');
  for (std::string item; std::getline(list >> std::ws, item, ',');) {
    item.erase(item.find_last_not_of(' ') + 1);
    if (item.empty()) refuse("the list '{}' has an empty entry", text);
    items.push_back(item);
  }
}

}  // namespace fiedler::cli
