#include "precond/multigrid/level_product.hpp"

#include <algorithm>
#include <numeric>

#include "core/huge_pages.hpp"

namespace fiedler::multigrid {

template <class Real>
LevelProduct<Real>::LevelProduct(const SparseMatrix& matrix, const Vector& left,
                                 const Vector& right, bool has_diagonal) {
  const Index slices = round_up(matrix.rows(), slice_height) / slice_height;
  const double slice_ns =
      2 * static_cast<double>(matrix.nonZeros()) / static_cast<double>(std::max<Index>(slices, 1));
  const int* ends = matrix.outerIndexPtr() + 1;
  const int* from_columns = matrix.innerIndexPtr();
  const double* from_values = matrix.valuePtr();
  const auto entries_of = [&](Index row) {
    return row < matrix.rows() ? Range{ends[row - 1], ends[row]} : Range{};
  };
  const auto is_kept = [&](Index k, Index row) {
    return static_cast<Index>(from_values[k] != 0) &
           static_cast<Index>(from_columns[k] != (has_diagonal ? row : -1));
  };

  starts.resize(slices + 1);
  for_each_share(slices, slice_ns, [&](Range range) {
    for (Index row = range.begin * slice_height; row < range.end * slice_height; ++row) {
      Index length = 0;
      for (auto [k, end] = entries_of(row); k < end; ++k) length += is_kept(k, row);
      Index& room = starts[row / slice_height + 1];
      room = std::max(room, length * slice_height);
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
    for (Index row = range.begin * slice_height; row < range.end * slice_height; ++row) {
      Index next = starts[row / slice_height] + row % slice_height;
      const Index stop = starts[row / slice_height + 1];
      double own = 0;
      std::int32_t column = 0;  // padding repeats it, and so reads nothing new
      for (auto [k, end] = entries_of(row); k < end; ++k) {
        column = from_columns[k];
        const double value = left[row] * from_values[k] * right[column];
        own += static_cast<double>(column == row) * value;
        if (next >= stop) continue;
        columns[next] = column;
        values[next] = static_cast<Real>(value);
        next += is_kept(k, row) * slice_height;
      }
      for (; next < stop; next += slice_height) {
        columns[next] = column;
        values[next] = 0;
      }
      if (has_diagonal) diagonal[row] = static_cast<Real>(own);
    }
  });
}

template <class Real>
double LevelProduct<Real>::nanoseconds(Index width) const {
  constexpr double entry_ns = 0.45;  // for one vector in single precision
  constexpr double row_entries = 2;  // what a row costs beside its entries
  const auto bytes = static_cast<double>(width * sizeof(Real));
  return entry_ns * (0.85 + bytes / 26) *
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
