#include "io/twins.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "io/text.hpp"

namespace fiedler::io {
namespace {

bool is_accent(char32_t code) { return code >= 0x300 && code < 0x370; }

bool has_loose_accent(std::string_view name) {
  while (!name.empty()) {
    if (is_accent(take_character(name))) return true;
  }
  return false;
}

/// The same for names that differ only in case, width, control characters, leading zeros or a last
/// full stop. If some accents are `decomposed`, all accented letters count as one.
std::u32string twin_key(std::string_view name, bool decomposed) {
  constexpr char32_t accented = 0xFFFD;
  constexpr char32_t to_full_width = 0xFEE0;
  name.remove_prefix(std::min(name.find_first_not_of('0'), name.size()));
  if (name.ends_with('.')) name.remove_suffix(1);
  std::u32string key;
  while (!name.empty()) {
    char32_t code = take_character(name);
    if (code > ' ' + to_full_width && code <= '~' + to_full_width) code -= to_full_width;
    if (code >= 'A' && code <= 'Z') code += 'a' - 'A';
    const bool composed = (code >= 0xC0 && code < 0x250) || (code >= 0x1E00 && code < 0x1F00);
    if (is_accent(code) && !key.empty()) {
      key.back() = accented;
    } else if (code >= ' ') {
      key += decomposed && composed ? accented : code;
    }
  }
  return key;
}

}  // namespace

void warn_of_twins(const std::vector<std::string>& names, std::string_view what,
                   std::vector<std::string>& warnings) {
  const bool decomposed = std::ranges::any_of(names, has_loose_accent);
  std::unordered_map<std::u32string, std::string_view> seen;
  for (const std::string& name : names) {
    const auto [other, is_new] = seen.try_emplace(twin_key(name, decomposed), name);
    if (is_new) continue;
    const bool in_case = lowercase(other->second) == lowercase(name);
    warnings.push_back(fmt::format(
        "'{}' and '{}' {}, and count as two {}", printable(other->second), printable(name),
        in_case ? "differ only in case" : "are spelled differently", what));
    return;
  }
}

}  // namespace fiedler::io
