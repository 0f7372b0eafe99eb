#include "io/text.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <memory>
#include <system_error>

namespace fiedler::io {
namespace {

using namespace std::string_view_literals;

constexpr char32_t replacement = 0xFFFD;
constexpr std::string_view replacement_utf8 = "\xEF\xBF\xBD";
constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

struct Encoding {
  const char* name;
  std::string_view mark;
  std::size_t unit;  // bytes in a code unit
};

// The mark of UTF-32LE starts with that of UTF-16LE, so it comes first.
constexpr Encoding utf16le{"UTF-16LE", "\xFF\xFE", 2};
constexpr Encoding utf16be{"UTF-16BE", "\xFE\xFF", 2};
constexpr std::array marked_encodings{Encoding{"UTF-32LE", "\xFF\xFE\0\0"sv, 4},
                                      Encoding{"UTF-32BE", "\0\0\xFE\xFF"sv, 4}, utf16le, utf16be};
constexpr Encoding code_page{"Windows-1252", "", 1};

/// Code units that the encoding does not define become U+FFFD.
std::string to_utf8(std::string& bytes, const Encoding& from) {
  iconv_t opened = iconv_open("UTF-8", from.name);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw std::system_error(errno, std::generic_category(),
                            fmt::format("cannot convert from {}", from.name));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);

  std::string result;
  std::array<char, 1 << 14> buffer{};
  char* in = bytes.data();
  std::size_t in_left = bytes.size();
  while (in_left > 0) {
    char* out = buffer.data();
    std::size_t out_left = buffer.size();
    const bool stopped = iconv(opened, &in, &in_left, &out, &out_left) == std::size_t(-1);
    const bool undefined = stopped && errno != E2BIG;
    result.append(buffer.data(), out);
    if (undefined) {
      const std::size_t skipped = std::min(in_left, from.unit);
      in += skipped;
      in_left -= skipped;
      result += replacement_utf8;
    }
  }
  return result;
}

const Encoding* wide_encoding(std::string_view bytes) {
  for (const Encoding& encoding : marked_encodings) {
    if (bytes.starts_with(encoding.mark)) return &encoding;
  }
  // Without a mark, UTF-16 shows in the zero half of every ASCII character.
  const std::size_t pairs = std::min<std::size_t>(bytes.size() / 2, 512);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < 2 * pairs; ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  if (zeros[0] == 0 && 2 * zeros[1] > pairs) return &utf16le;
  if (zeros[1] == 0 && 2 * zeros[0] > pairs) return &utf16be;
  return nullptr;
}

bool is_utf8(std::string_view text) {
  unsigned char all_bits = 0;
  for (const char byte : text) all_bits |= static_cast<unsigned char>(byte);
  if (all_bits < 0x80) return true;
  while (!text.empty()) {
    const bool spelled_out = text.starts_with(replacement_utf8);
    if (take_character(text) == replacement && !spelled_out) return false;
  }
  return true;
}

void unify_line_ends(std::string& text) {
  std::size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (std::size_t at = kept; at < text.size();) {  // at a carriage return
    if (text[++at] != '\n') text[kept++] = '\n';
    const std::size_t length = std::min(text.find('\r', at), text.size()) - at;
    std::memmove(&text[kept], &text[at], length);
    kept += length;
    at += length;
  }
  text.resize(kept);
}

}  // namespace

Text decode_text(std::string bytes) {
  Text text;
  if (const Encoding* wide = wide_encoding(bytes)) {
    text = {to_utf8(bytes, *wide), wide->name};
  } else if (bytes.starts_with(utf8_mark) || is_utf8(bytes)) {
    text = {std::move(bytes), "UTF-8"};
  } else {
    text = {to_utf8(bytes, code_page), code_page.name, true};
  }
  while (text.content.starts_with(utf8_mark)) text.content.erase(0, utf8_mark.size());
  if (text.content.ends_with('\x1A')) text.content.pop_back();  // the end-of-file mark of DOS
  unify_line_ends(text.content);
  return text;
}

// A count in a byte lets the compiler take a whole vector of characters at once.
std::ptrdiff_t count_line_ends(std::string_view text) {
  constexpr std::size_t stretch = 240;
  std::ptrdiff_t total = 0;
  for (std::size_t start = 0; start < text.size(); start += stretch) {
    unsigned char count = 0;
    for (const char c : text.substr(start, stretch)) count += c == '\n' ? 1 : 0;
    total += count;
  }
  return total;
}

bool looks_binary(std::string_view text) {
  const std::string_view start = text.substr(0, 4096);
  const auto controls = std::ranges::count_if(start, [](unsigned char byte) {
    return byte < ' ' && byte != '\t' && byte != '\n' && byte != '\x1B';
  });
  return controls > 2 && 20 * controls > std::ssize(start);
}

char32_t take_character(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  const int length = std::countl_one(lead);
  if (length == 0) return lead;
  if (length == 1 || length > 4) return replacement;

  char32_t code = lead & (0x7FU >> length);
  for (int i = 1; i < length; ++i) {
    if (text.empty() || (text.front() & 0xC0) != 0x80) return replacement;
    code = (code << 6) | (text.front() & 0x3F);
    text.remove_prefix(1);
  }
  constexpr std::array<char32_t, 5> smallest{0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code < smallest[length] || code > 0x10FFFF || surrogate ? replacement : code;
}

std::string printable(std::string_view text, std::size_t longest) {
  std::string result;
  for (std::size_t count = 0; !text.empty(); ++count) {
    if (count == longest) return result + "…";
    const char* start = text.data();
    const char32_t code = take_character(text);
    if (code == '\t' || code == '\n') {
      result += ' ';
    } else if (code < ' ' || (code >= 0x7F && code < 0xA0) || (code >= 0xFFFD && code <= 0xFFFF)) {
      result += replacement_utf8;
    } else {
      result.append(start, text.data());
    }
  }
  return result;
}

bool is_formula(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
  if (text.find_first_of("=+-@") != 0) return false;
  return text[0] == '=' || text[0] == '@' || text.find_first_not_of("0123456789.", 1) != text.npos;
}

std::string lowercase(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return result;
}

std::string counted(std::ptrdiff_t count, std::string_view noun) {
  return fmt::format("{} {}{}", fmt::group_digits(count), noun, count == 1 ? "" : "s");
}

}  // namespace fiedler::io
