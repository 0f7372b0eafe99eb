// The limits on a matrix from a file.
#include <algorithm>

#include "io/lines.hpp"
#include "io/sparse/readers.hpp"

namespace fiedler::io {

void check_matrix_size(Index rows, Index columns, double entries) {
  constexpr double bytes_per_row = 64;    // the least that any work on the matrix takes
  constexpr double bytes_per_entry = 28;  // in the list and in its row
  check_range(rows, 1, largest_count, "the number of rows");
  check_range(columns, 1, largest_count, "the number of columns");
  if (entries > largest_count) {
    refuse("the matrix has {:.0f} entries; it may have at most {}", entries, largest_count);
  }
  check_memory(
      bytes_per_row * static_cast<double>(std::max(rows, columns)) + bytes_per_entry * entries,
      fmt::format("a matrix of {} × {} with {:.0f} entries", rows, columns, entries),
      "use a part of it");
}

Index assemble(Index rows, Index columns, std::span<const Entry> entries, Merging how,
               SparseMatrix& matrix) {
  check_matrix_size(rows, columns, static_cast<double>(count_entries(entries, how)));
  return compress(rows, columns, entries, how, matrix);
}

}  // namespace fiedler::io
