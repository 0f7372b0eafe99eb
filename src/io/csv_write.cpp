// Results as comma-separated text.
#include <charconv>
#include <vector>

#include "io/text.hpp"
#include "io/writers.hpp"

namespace fiedler::io {
namespace {

template <class Number>
void write_rows(const Number* entries, Index rows, Index columns,
                std::span<const std::string> nodes, Sink& sink) {
  constexpr Index longest_field = 32;
  std::vector<char> buffer(1 << 16);
  char* const end = buffer.data() + buffer.size();
  char* at = buffer.data();
  for (Index i = 0; i < rows; ++i) {
    if (!nodes.empty()) {
      sink.write({buffer.data(), at});
      at = buffer.data();
      sink.write(csv_field(nodes[i]) + ',');
    }
    for (Index j = 0; j < columns; ++j) {
      if (end - at < longest_field) {
        sink.write({buffer.data(), at});
        at = buffer.data();
      }
      at = std::to_chars(at, end, entries[j * rows + i]).ptr;
      *at++ = j + 1 < columns ? ',' : '\n';
    }
  }
  sink.write({buffer.data(), at});
}

}  // namespace

std::string csv_field(std::string_view name) {
  std::string field(is_formula(name) ? "'" : "");
  if (name.find_first_of(",;|\t\r\n\"#%") == name.npos) return field.append(name);
  for (const char c : name) field.append(c == '"' ? 2 : 1, c);
  return '"' + field + '"';
}

void write_csv(const Array& array, Sink& sink, std::span<const std::string> nodes) {
  if (array.integers) {
    write_rows(static_cast<const Index*>(array.data), array.rows, array.columns, nodes, sink);
  } else {
    write_rows(static_cast<const double*>(array.data), array.rows, array.columns, nodes, sink);
  }
}

}  // namespace fiedler::io
