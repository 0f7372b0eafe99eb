#include "core/sparse_assembly.hpp"

#include <algorithm>
#include <vector>

#include "core/check.hpp"
#include "core/huge_pages.hpp"
#include "core/progress.hpp"

namespace fiedler {
namespace {

/// Sorts each row and merges its repeats. Most files list entries so that no row needs either.
void tidy_rows(bool keep_largest, SparseMatrix& matrix) {
  int* const starts = matrix.outerIndexPtr();
  int* const columns = matrix.innerIndexPtr();
  double* const values = matrix.valuePtr();
  std::vector<std::pair<int, double>> row_entries;
  int kept = 0;
  for (Index row = 0; row < matrix.rows(); ++row) {
    const int begin = std::exchange(starts[row], kept);
    const int end = starts[row + 1];
    if (begin == kept &&
        std::adjacent_find(columns + begin, columns + end, std::greater_equal()) == columns + end) {
      kept = end;
      continue;
    }
    row_entries.clear();
    for (int i = begin; i < end; ++i) row_entries.emplace_back(columns[i], values[i]);
    std::ranges::sort(row_entries);  // by value too, so that mirrored sums round alike
    for (const auto& [column, value] : row_entries) {
      if (kept == starts[row] || columns[kept - 1] != column) {
        columns[kept] = column;
        values[kept++] = value;
        continue;
      }
      values[kept - 1] = keep_largest ? value : values[kept - 1] + value;
      if (!std::isfinite(values[kept - 1])) {
        refuse("the sum of the entries ({}, {}) (counted from 0) overflows", row, column);
      }
    }
    checkpoint();
  }
  starts[matrix.rows()] = kept;
  matrix.resizeNonZeros(kept);
}

}  // namespace

Index count_entries(std::span<const Triplet> entries, Merging how) {
  const auto is_off_diagonal = [](const Triplet& entry) { return entry.row != entry.column; };
  return std::ssize(entries) +
         (how.mirror == 0 ? 0 : std::ranges::count_if(entries, is_off_diagonal));
}

Index compress(Index rows, Index columns, std::span<const Triplet> entries, Merging how,
               SparseMatrix& matrix) {
  const auto is_mirrored = [&](const Triplet& entry) {
    return how.mirror != 0 && entry.row != entry.column;
  };
  const Index total = count_entries(entries, how);
  matrix.resize(rows, columns);
  matrix.resizeNonZeros(total);
  prefer_huge_pages(matrix.valuePtr(), total);
  prefer_huge_pages(matrix.innerIndexPtr(), total);

  // ends[i] starts as the start of row i, and has become its end once the row is filled.
  int* const ends = matrix.outerIndexPtr() + 1;
  for (const Triplet& entry : entries) {
    ++ends[entry.row];
    if (is_mirrored(entry)) ++ends[entry.column];
  }
  for (int row = 0, start = 0; row < rows; ++row) start += std::exchange(ends[row], start);
  checkpoint();
  const auto place = [&](int row, int column, double value) {
    const int at = ends[row]++;
    matrix.innerIndexPtr()[at] = column;
    matrix.valuePtr()[at] = value;
  };
  for (const Triplet& entry : entries) {
    place(entry.row, entry.column, entry.value);
    if (is_mirrored(entry)) place(entry.column, entry.row, how.mirror * entry.value);
  }
  tidy_rows(how.keep_largest, matrix);
  return total - matrix.nonZeros();
}

}  // namespace fiedler
