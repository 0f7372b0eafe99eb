// The searches of sparse_tools.hpp: components, and an order for locality.
#include <algorithm>
#include <cmath>
#include <span>

#include "core/parallel.hpp"
#include "core/sparse_tools.hpp"
#include "fiedler/runtime.hpp"

namespace fiedler {
namespace {

using Entry = SparseMatrix::InnerIterator;

std::span<const int> columns_in_row(const SparseMatrix& matrix, Index row) {
  const int* starts = matrix.outerIndexPtr();
  const int count =
      matrix.isCompressed() ? starts[row + 1] - starts[row] : matrix.innerNonZeroPtr()[row];
  return {matrix.innerIndexPtr() + starts[row], static_cast<std::size_t>(count)};
}

// Blobs that are grown from the rows in turn. Each thread keeps to its own stretch of those, and
// has a mark for every row.
Indices blob_order(const SparseMatrix& matrix, const Indices& rows) {
  constexpr Index blob = 128;
  constexpr Index least_stretch = 100'000;
  constexpr Index most_stretches = 8;
  const Index n = matrix.rows();
  const auto parts = static_cast<int>(
      std::clamp<Index>(n / least_stretch, 1, std::min<Index>(most_stretches, threads())));
  Indices order(n);
  for_each_part(parts, [&](int part) {
    const Range range = share(n, part, parts);
    const auto stretch = std::span(rows).subspan(range.begin, range.size());
    std::vector<char> marked(n, 1);
    for (const std::int32_t row : stretch) marked[row] = 0;
    Indices grown;
    grown.reserve(stretch.size());
    for (const std::int32_t row : stretch) {
      if (marked[row] == 0) breadth_first(matrix, row, blob, marked, grown);
    }
    std::ranges::copy(grown, order.begin() + range.begin);
  });
  return order;
}

}  // namespace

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
      // The rows come in no order that the processor could foresee.
      constexpr Index rows_ahead = 8;
      if (next + rows_ahead < std::ssize(order)) {
        __builtin_prefetch(columns_in_row(matrix, order[next + rows_ahead]).data());
      }
      for (const int column : columns_in_row(matrix, order[next])) {
        if (marked[column] != 0) continue;
        if (std::ssize(order) == limit) return squares;
        marked[column] = 1;
        __builtin_prefetch(matrix.outerIndexPtr() + column);
        order.push_back(column);
      }
    }
  }
  return squares;
}

// Cuthill and McKee's search from a remote row keeps neighbours within a level or two, which suits
// the second cache. Blobs that are grown along that order suit the first.
LocalityOrder locality_order(const SparseMatrix& matrix) {
  const Index n = matrix.rows();
  std::vector<char> marked(n);
  Indices levels;
  levels.reserve(n);
  Indices ends;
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
      ends.push_back(static_cast<std::int32_t>(levels.size()));
    }
  }
  return {blob_order(matrix, levels), squares / static_cast<double>(n), std::move(ends)};
}

}  // namespace fiedler
