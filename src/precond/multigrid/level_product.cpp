#include "precond/multigrid/level_product.hpp"

#include <algorithm>
#include <numeric>

#include "core/costs.hpp"
#include "core/huge_pages.hpp"

namespace fiedler::multigrid {

namespace {

// A row's entries without the zeros at its end, and none beyond the last row.
Range stored_entries(const SparseMatrix& matrix, Index row) {
  if (row >= matrix.rows()) return {};
  Range range{matrix.outerIndexPtr()[row], matrix.outerIndexPtr()[row + 1]};
  while (range.size() > 0 && matrix.valuePtr()[range.end - 1] == 0) --range.end;
  return range;
}

// A row without a diagonal entry is zero, so then any place will do.
Index diagonal_place(const SparseMatrix& matrix, Index row, Range entries) {
  Index place = entries.begin;
  for (Index k = entries.begin; k < entries.end; ++k) {
    place = matrix.innerIndexPtr()[k] == row ? k : place;
  }
  return place;
}

}  // namespace

template <class Real>
LevelProduct<Real>::LevelProduct(const SparseMatrix& matrix, const Vector& left,
                                 const Vector& right, bool has_diagonal) {
  const Index slices = round_up(matrix.rows(), slice_height) / slice_height;
  const double slice_ns =
      2 * static_cast<double>(matrix.nonZeros()) / static_cast<double>(std::max<Index>(slices, 1));
  starts.resize(slices + 1);
  for_each_share(slices, slice_ns / 4, [&](Range range) {
    for (Index slice = range.begin; slice < range.end; ++slice) {
      Index longest = 0;
      for (Index row = slice * slice_height; row < (slice + 1) * slice_height; ++row) {
        longest = std::max(longest, stored_entries(matrix, row).size() - Index{has_diagonal});
      }
      starts[slice + 1] = longest * slice_height;
    }
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());

  columns.resize(starts.back());
  values.resize(starts.back());
  diagonal.resize(has_diagonal ? padded_rows() : 0);
  prefer_huge_pages(columns.data(), columns.size());
  prefer_huge_pages(values.data(), values.size());
  prefer_huge_pages(diagonal.data(), diagonal.size());
  for_each_share(slices, slice_ns, [&](Range range) {
    for (Index slice = range.begin; slice < range.end; ++slice) fill(slice, matrix, left, right);
  });
}

// The loops have the same length in all rows, and no address that is written depends on the data.
template <class Real>
void LevelProduct<Real>::fill(Index slice, const SparseMatrix& matrix, const Vector& left,
                              const Vector& right) {
  const int* from_columns = matrix.innerIndexPtr();
  const double* from_values = matrix.valuePtr();
  const Index stop = starts[slice + 1];
  for (Index lane = 0; lane < slice_height; ++lane) {
    const Index row = slice * slice_height + lane;
    Range entries;
    double factor = 0;
    if (row < matrix.rows()) {
      entries = {matrix.outerIndexPtr()[row], matrix.outerIndexPtr()[row + 1]};
      factor = left[row];
    }
    Index skipped = entries.end;
    if (diagonal.size() > 0) {
      skipped = diagonal_place(matrix, row, entries);
      diagonal[row] =
          entries.size() > 0 ? static_cast<Real>(factor * from_values[skipped] * factor) : 0;
    }
    for (Index k = entries.begin, to = starts[slice] + lane; to < stop; ++k, to += slice_height) {
      const Index wanted = k + static_cast<Index>(k >= skipped);
      const Index from = std::max<Index>(0, std::min(wanted, entries.end - 1));
      const double present = static_cast<int>(wanted < entries.end);
      columns[to] = from_columns[from];  // padding repeats a column, and so reads nothing new
      values[to] = static_cast<Real>(present * factor * from_values[from] * right[columns[to]]);
    }
  }
}

template <class Real>
double LevelProduct<Real>::nanoseconds(Index width) const {
  constexpr double row_entries = 2;  // what a row costs beside its entries
  const auto bytes = static_cast<double>(width * sizeof(Real));
  return costs::multigrid_entry * (0.85 + bytes / 26) *
         (static_cast<double>(starts.back()) + row_entries * static_cast<double>(padded_rows()));
}

template <class Real>
void LevelProduct<Real>::apply(Index width, const Real* x, const Terms<Real>& terms,
                               Real* y) const {
  const Index slices = std::ssize(starts) - 1;
  const int parts = parts_for(nanoseconds(width));
  const auto multiply = kernels<Real>().multiply;
  for_each_part(parts,
                [&](int part) { multiply(*this, share(slices, part, parts), width, x, terms, y); });
}

template struct LevelProduct<float>;
template struct LevelProduct<double>;

}  // namespace fiedler::multigrid
