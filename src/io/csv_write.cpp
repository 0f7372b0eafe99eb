// Results as comma-separated text.
#include <charconv>
#include <vector>

#include "io/writers.hpp"

namespace fiedler::io {
namespace {

template <class Number>
void write_rows(const Number* entries, Index rows, Index columns, Sink& sink) {
  constexpr Index longest_field = 32;
  std::vector<char> buffer(1 << 16);
  char* const end = buffer.data() + buffer.size();
  char* at = buffer.data();
  for (Index i = 0; i < rows; ++i) {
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

void write_csv(const Array& array, Sink& sink) {
  if (array.integers) {
    write_rows(static_cast<const Index*>(array.data), array.rows, array.columns, sink);
  } else {
    write_rows(static_cast<const double*>(array.data), array.rows, array.columns, sink);
  }
}

}  // namespace fiedler::io
