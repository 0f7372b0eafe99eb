// Results as comma-separated text.
#include <array>
#include <charconv>

#include "io/text.hpp"
#include "io/writers.hpp"

namespace fiedler::io {
namespace {

constexpr Index longest_field = 32;

template <class Number>
void append_row(const Array& array, Index row, std::string& bytes) {
  const auto* entries = static_cast<const Number*>(array.data);
  std::array<char, longest_field> field{};
  for (Index j = 0; j < array.columns; ++j) {
    char* end = std::to_chars(field.data(), &field.back(), entries[j * array.rows + row]).ptr;
    *end++ = j + 1 < array.columns ? ',' : '\n';
    bytes.append(field.data(), end - field.data());
  }
}

}  // namespace

std::string csv_field(std::string_view name) {
  std::string field(is_formula(name) ? "'" : "");
  if (name.find_first_of(",;|\t\r\n\"#%") == name.npos) return field.append(name);
  for (const char c : name) field.append(c == '"' ? 2 : 1, c);
  return '"' + field + '"';
}

void write_csv(const Array& array, Sink& sink, std::span<const std::string> nodes) {
  const auto append = [&](Index first, Index count, std::string& bytes) {
    for (Index i = first; i < first + count; ++i) {
      if (!nodes.empty()) bytes += csv_field(nodes[i]) + ',';
      (array.integers ? append_row<Index> : append_row<double>)(array, i, bytes);
    }
  };
  write_rows({array.rows, array.columns * longest_field, append, array.ranks}, sink);
}

}  // namespace fiedler::io
