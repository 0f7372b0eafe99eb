#include "core/sparse_tools.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "core/check.hpp"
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
  return result;
}

}  // namespace

void check_square(const SparseMatrix& matrix, std::string_view what) {
  if (matrix.rows() < 1 || matrix.rows() != matrix.cols()) {
    refuse("{} has {} rows and {} columns; it must be square, with at least 1 row", what,
           matrix.rows(), matrix.cols());
  }
  check_finite_entries(matrix, 0, what);
}

void check_finite_entries(const SparseMatrix& rows, Index first_row, std::string_view what) {
  for (Index row = 0; row < rows.rows(); ++row) {
    for (Entry entry(rows, row); entry; ++entry) {
      if (!std::isfinite(entry.value())) {
        refuse("{}: entry ({}, {}) (counted from 0) is {}; every value must be finite", what,
               first_row + row, entry.col(), entry.value());
      }
    }
  }
}

SparseMatrix checked_symmetric(const SparseMatrix& matrix, std::string_view what,
                               std::string_view advice) {
  check_square(matrix, what);
  return mean_with_mirror(matrix, matrix.transpose(), 0, what, advice);
}

SparseMatrix mean_with_mirror(const SparseMatrix& rows, const SparseMatrix& mirror, Index first_row,
                              std::string_view what, std::string_view advice) {
  // Assembly leaves noise where entries cancel, so small entries are judged by their row's largest.
  constexpr double single_precision = 1e-6;
  constexpr double cancellation = 1e-13;
  SparseMatrix mean(rows.rows(), rows.cols());
  mean.reserve(rows.nonZeros());
  for (Index row = 0; row < rows.rows(); ++row) {
    double largest = 0;
    for (Entry entry(rows, row); entry; ++entry) {
      largest = std::max(largest, std::abs(entry.value()));
    }
    mean.startVec(row);
    for_each_joint_entry(rows, mirror, row, [&](Index column, double a, double b) {
      if (std::abs(a - b) > single_precision * std::abs(a) + cancellation * largest) {
        refuse(
            "{} is not symmetric: entry ({}, {}) (counted from 0) is {} and entry ({}, {}) is {}; "
            "{}",
            what, first_row + row, column, a, column, first_row + row, b, advice);
      }
      const double value = a == b ? a : a / 2 + b / 2;
      if (value != 0) mean.insertBack(row, column) = value;
    });
  }
  mean.finalize();
  return mean;
}

Partition connected_components(const SparseMatrix& matrix) {
  DisjointSets sets(matrix.rows());
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Entry entry(matrix, row); entry; ++entry) {
      if (entry.value() != 0) sets.unite(row, entry.col());
    }
  }
  return std::move(sets).partition();
}

double breadth_first(const SparseMatrix& matrix, std::int32_t start, Index most,
                     std::vector<char>& marked, Indices& order) {
  const Index limit = std::ssize(order) + most;
  Index next = std::ssize(order);
  order.push_back(start);
  marked[start] = 1;
  double squares = 0;
  while (next < std::ssize(order)) {
    const Index level_end = std::ssize(order);
    squares += std::pow(static_cast<double>(level_end - next), 2);
    for (; next < level_end; ++next) {
      for (Entry entry(matrix, order[next]); entry; ++entry) {
        if (marked[entry.col()] != 0) continue;
        if (std::ssize(order) == limit) return squares;
        marked[entry.col()] = 1;
        order.push_back(entry.index());
      }
    }
  }
  return squares;
}

// Cuthill and McKee's search from a remote row keeps neighbours within a level or two, which suits
// the second cache. Blobs that are grown along that order suit the first.
LocalityOrder locality_order(const SparseMatrix& matrix) {
  constexpr Index blob = 128;
  const Index n = matrix.rows();
  std::vector<char> marked(n);
  Indices levels;
  levels.reserve(n);
  double squares = 0;
  for (std::int32_t row = 0; row < n; ++row) {
    if (marked[row] == 0) {
      const Index first = std::ssize(levels);
      breadth_first(matrix, row, n, marked, levels);
      const std::int32_t remote = levels.back();
      for (; std::ssize(levels) > first; levels.pop_back()) marked[levels.back()] = 0;
      squares += breadth_first(matrix, remote, n, marked, levels);
      // If the pattern is not symmetric, that search may not lead back.
      if (marked[row] == 0) squares += breadth_first(matrix, row, n, marked, levels);
    }
  }
  LocalityOrder order{{}, squares / static_cast<double>(n)};
  order.rows.reserve(n);
  std::ranges::fill(marked, 0);
  for (const std::int32_t row : levels) {
    if (marked[row] == 0) breadth_first(matrix, row, blob, marked, order.rows);
  }
  return order;
}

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
