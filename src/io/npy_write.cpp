// Results in NumPy's NPY format, version 1.0.
#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "core/ranks/across.hpp"
#include "io/limits.hpp"
#include "io/text.hpp"
#include "io/writers.hpp"

namespace fiedler::io {
namespace {

std::string array_header(const Array& array, bool fortran_order) {
  const std::string columns = array.axes == 2 ? fmt::format(" {}", array.columns) : "";
  return npy_header(array.integers ? "i8" : "f8",
                    fmt::format("{},{}", across::sum(array.ranks, array.rows), columns),
                    fortran_order);
}

const char* entry_of(const Array& array, Index row, Index column) {
  return static_cast<const char*>(array.data) + (column * array.rows + row) * Array::entry_size;
}

std::u32string utf32_of(std::string_view text) {
  std::u32string wide;
  while (!text.empty()) wide += take_character(text);
  return wide;
}

}  // namespace

std::string npy_header(std::string_view type, std::string_view shape, bool fortran_order) {
  constexpr std::size_t preamble_size = 10;
  constexpr std::size_t alignment = 64;
  const std::string_view native = std::endian::native == std::endian::little ? "<" : ">";
  const std::string_view order = type.find_first_of("<>|") == 0 ? "" : native;
  std::string dictionary = fmt::format("{{'descr': '{}{}', 'fortran_order': {}, 'shape': ({}), }}",
                                       order, type, fortran_order ? "True" : "False", shape);
  dictionary.append(alignment - 1 - (preamble_size + dictionary.size()) % alignment, ' ');
  dictionary += '\n';

  std::string header = "\x93NUMPY\x01";
  header += '\0';
  header += static_cast<char>(dictionary.size() % 256);
  header += static_cast<char>(dictionary.size() / 256);
  return header + dictionary;
}

void write_npy(const Array& array, Sink& sink) {
  sink.write(array_header(array, false));
  const auto append = [&](Index first, Index count, std::string& bytes) {
    for (Index i = first; i < first + count; ++i) {
      for (Index j = 0; j < array.columns; ++j) {
        bytes.append(entry_of(array, i, j), Array::entry_size);
      }
    }
  };
  write_rows({array.rows, array.columns * Array::entry_size, append, array.ranks}, sink);
}

Member member_of(const Array& array) {
  Member member{std::string(array.name), array_header(array, array.axes == 2)};
  for (Index j = 0; j < array.columns; ++j) {
    const auto append = [array, j](Index first, Index count, std::string& bytes) {
      bytes.append(entry_of(array, first, j), count * Array::entry_size);
    };
    member.tail.push_back({array.rows, Array::entry_size, append, array.ranks});
  }
  return member;
}

// NumPy keeps texts as UTF-32, filled up with zeros to the longest.
Member text_member(std::string_view name, const Texts& texts, int axes) {
  constexpr double always_stored = 1 << 16;  // bytes
  constexpr double most_padding = 8;         // times the texts' own length
  Index longest = 1;
  Index characters = 0;
  for (Index i = 0; i < texts.rows; ++i) {
    const Index length = std::ssize(utf32_of(texts.at(i)));
    longest = std::max(longest, length);
    characters += length + 1;
  }
  longest = across::max(texts.ranks, longest);
  const Index size = longest * Index{sizeof(char32_t)};
  const double rows = across::sum(texts.ranks, static_cast<double>(texts.rows));
  const double total = rows * static_cast<double>(size);
  const double filled =
      across::sum(texts.ranks, static_cast<double>(characters)) * sizeof(char32_t);
  const bool padded = total > always_stored && total > most_padding * filled;
  if (padded && total > largest_trusted) {
    refuse(
        "a name has {} characters, and NumPy pads all {} to that length, which takes {:.3g} GB; "
        "the limit is {:g} GB, so shorten the name or write CSV",
        longest, rows, total / 1e9, largest_trusted / 1e9);
  }
  const auto append = [=](Index first, Index count, std::string& bytes) {
    for (Index i = first; i < first + count; ++i) {
      std::u32string wide = utf32_of(texts.at(i));
      wide.resize(longest);
      bytes.append(reinterpret_cast<const char*>(wide.data()), size);
    }
  };
  const std::string type = fmt::format("U{}", longest);
  Member member = list_member(name, type, {texts.rows, size, append, texts.ranks});
  if (axes == 0) member.head = npy_header(type, "", false);
  member.padded = padded;
  return member;
}

Member list_member(std::string_view name, std::string_view type, RowBytes entries) {
  const std::string shape = fmt::format("{},", across::sum(entries.ranks, entries.rows));
  return {std::string(name), npy_header(type, shape, false), {std::move(entries)}};
}

void write_member(const Member& member, Sink& sink) {
  sink.write(member.head);
  for (const RowBytes& part : member.tail) write_rows(part, sink);
}

}  // namespace fiedler::io
