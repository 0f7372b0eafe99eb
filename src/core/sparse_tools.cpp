// The new matrices and the bounds of sparse_tools.hpp.
#include "core/sparse_tools.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "core/check.hpp"
#include "core/huge_pages.hpp"
#include "core/parallel.hpp"

namespace fiedler {
namespace {

using Entry = SparseMatrix::InnerIterator;

// A matrix whose rows have these lengths, and no entries yet.
template <class Length>
SparseMatrix with_row_lengths(Index size, const Length& length) {
  SparseMatrix result(size, size);
  Index total = 0;
  for (Index row = 0; row < size; ++row) {
    total += length(row);
    check_range(total, 0, std::numeric_limits<int>::max(), "the number of entries");
    result.outerIndexPtr()[row + 1] = static_cast<int>(total);
  }
  result.resizeNonZeros(total);
  prefer_huge_pages(result.innerIndexPtr(), total);
  prefer_huge_pages(result.valuePtr(), total);
  return result;
}

}  // namespace

SparseMatrix principal_submatrix(const SparseMatrix& matrix, const Indices& rows) {
  Indices place(matrix.cols(), -1);
  for (std::int32_t i = 0; i < std::ssize(rows); ++i) place[rows[i]] = i;
  SparseMatrix result = with_row_lengths(std::ssize(rows), [&](Index row) {
    if (std::ssize(rows) == matrix.rows()) return matrix.innerVector(rows[row]).nonZeros();
    Index length = 0;
    for (Entry entry(matrix, rows[row]); entry; ++entry) length += place[entry.col()] >= 0 ? 1 : 0;
    return length;
  });
  for_each_share(result.rows(), 200, [&](Range range) {
    std::vector<std::pair<std::int32_t, double>> entries;
    for (Index row = range.begin; row < range.end; ++row) {
      constexpr Index rows_ahead = 8;
      if (row + 2 * rows_ahead < range.end) {
        __builtin_prefetch(matrix.outerIndexPtr() + rows[row + 2 * rows_ahead]);
        const int start = matrix.outerIndexPtr()[rows[row + rows_ahead]];
        __builtin_prefetch(matrix.innerIndexPtr() + start);
        __builtin_prefetch(matrix.valuePtr() + start);
      }
      entries.clear();
      for (Entry entry(matrix, rows[row]); entry; ++entry) {
        if (place[entry.col()] >= 0) entries.emplace_back(place[entry.col()], entry.value());
      }
      std::ranges::sort(entries, {}, &std::pair<std::int32_t, double>::first);
      for (Index next = result.outerIndexPtr()[row]; const auto& [column, value] : entries) {
        result.innerIndexPtr()[next] = column;
        result.valuePtr()[next++] = value;
      }
    }
  });
  return result;
}

SparseMatrix scaled(const SparseMatrix& matrix, const Vector& diagonal, const Vector& left,
                    const Vector& right) {
  SparseMatrix result = with_row_lengths(matrix.rows(), [&](Index row) {
    Index length = 1;
    for (Entry entry(matrix, row); entry; ++entry) length += entry.col() != row ? 1 : 0;
    return length;
  });
  for_each_share(matrix.rows(), 30, [&](Range range) {
    for (Index row = range.begin; row < range.end; ++row) {
      Index next = result.outerIndexPtr()[row];
      const auto append = [&](Index column, double value) {
        result.innerIndexPtr()[next] = static_cast<int>(column);
        result.valuePtr()[next++] = value;
      };
      // Mirrored entries take their factors in one order, so that they round alike.
      const auto value = [&](const Entry& entry) {
        return entry.col() < row ? entry.value() * left[row] * right[entry.col()]
                                 : entry.value() * right[entry.col()] * left[row];
      };
      Entry entry(matrix, row);
      for (; entry && entry.col() < row; ++entry) append(entry.col(), value(entry));
      const bool stored = entry && entry.col() == row;
      append(row, diagonal[row] + (stored ? value(entry) : 0));
      if (stored) ++entry;
      for (; entry; ++entry) append(entry.col(), value(entry));
    }
  });
  return result;
}

double least_magnitude(const SparseMatrix& matrix) {
  double least = INFINITY;
  for (const double entry : matrix.coeffs()) {
    if (entry != 0) least = std::min(least, std::abs(entry));
  }
  return least;
}

Interval spectrum_bounds(const SparseMatrix& matrix) {
  Interval bounds{INFINITY, -INFINITY};
  for (Index row = 0; row < matrix.rows(); ++row) {
    double centre = 0;
    double radius = 0;
    for (Entry entry(matrix, row); entry; ++entry) {
      if (entry.col() == row) {
        centre = entry.value();
      } else {
        radius += std::abs(entry.value());
      }
    }
    bounds = {std::min(bounds.low, centre - radius), std::max(bounds.high, centre + radius)};
  }
  return bounds;
}

}  // namespace fiedler
