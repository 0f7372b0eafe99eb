// Results in NumPy's NPY format, version 1.0.
#include <fmt/core.h>

#include <bit>

#include "io/writers.hpp"

namespace fiedler::io {

std::string npy_header(std::string_view type, std::string_view shape, bool fortran_order) {
  constexpr std::size_t preamble_size = 10;
  constexpr std::size_t alignment = 64;
  std::string dictionary = fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': ({}), }}",
                                       type, fortran_order ? "True" : "False", shape);
  dictionary.append(alignment - 1 - (preamble_size + dictionary.size()) % alignment, ' ');
  dictionary += '\n';

  std::string header = "\x93NUMPY\x01";
  header += '\0';
  header += static_cast<char>(dictionary.size() % 256);
  header += static_cast<char>(dictionary.size() / 256);
  return header + dictionary;
}

std::string npy_header(const Array& array, bool fortran_order) {
  return npy_header(
      fmt::format("{}{}8", std::endian::native == std::endian::little ? '<' : '>',
                  array.integers ? 'i' : 'f'),
      fmt::format("{},{}", array.rows, array.axes == 2 ? fmt::format(" {}", array.columns) : ""),
      fortran_order);
}

void write_npy(const Array& array, Sink& sink) {
  constexpr std::size_t chunk_size = 1 << 16;
  const auto* entries = static_cast<const char*>(array.data);
  std::string chunk = npy_header(array, false);
  for (Index i = 0; i < array.rows; ++i) {
    for (Index j = 0; j < array.columns; ++j) {
      chunk.append(entries + (j * array.rows + i) * Array::entry_size, Array::entry_size);
    }
    if (chunk.size() >= chunk_size) {
      sink.write(chunk);
      chunk.clear();
    }
  }
  sink.write(chunk);
}

}  // namespace fiedler::io
