#include "hierarchy/sparse_algebra.hpp"

#include <algorithm>
#include <limits>
#include <utility>
#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"

namespace fiedler::hierarchy {

void RowList::add_row(const Eigen::Ref<const Vector>& row) {
  for (std::int32_t i = 0; i < row.size(); ++i) {
    if (row[i] != 0) add(i, row[i]);
  }
  end_row();
}

SparseMatrix stacked(std::vector<RowList>& lists, Index columns) {
  Index rows = 0;
  Index entries = 0;
  for (const RowList& list : lists) {
    rows += std::ssize(list.ends);
    entries += std::ssize(list.columns);
  }
  check_range(entries, 0, std::numeric_limits<int>::max(), "the number of entries of a level");
  SparseMatrix matrix(rows, columns);
  matrix.resizeNonZeros(entries);
  int* start = matrix.outerIndexPtr();
  for (RowList& list : lists) {
    const int offset = *start;
    std::ranges::copy(list.columns, matrix.innerIndexPtr() + offset);
    std::ranges::copy(list.values, matrix.valuePtr() + offset);
    for (const Index end : list.ends) *++start = offset + static_cast<int>(end);
    list = {};
  }
  return matrix;
}

SparseMatrix transposed(const SparseMatrix& matrix) { return matrix.transpose(); }

Vector diagonal_of(const SparseMatrix& matrix) {
  Vector diagonal(matrix.rows());
  for (Index row = 0; row < matrix.rows(); ++row) diagonal[row] = matrix.coeff(row, row);
  return diagonal;
}

Matrix to_dense(const SparseMatrix& matrix, Index first_rows) {
  Matrix dense = Matrix::Zero(first_rows, matrix.cols());
  for (Index row = 0; row < first_rows; ++row) {
    for (Entry entry(matrix, row); entry; ++entry) dense(row, entry.col()) = entry.value();
  }
  return dense;
}

// Gustavson's algorithm (1978).
SparseMatrix multiply(const SparseMatrix& a, const SparseMatrix& b) {
  const int parts = parts_for(20 * static_cast<double>(a.nonZeros()));
  std::vector<RowList> lists(parts);
  for_each_part(parts, [&](int part) {
    std::vector<double> sums(b.cols());
    Indices last_row(b.cols(), -1);
    Indices touched(b.cols() + 1);
    const Range rows = share(a.rows(), part, parts);
    const int* starts = b.outerIndexPtr();
    const int* columns = b.innerIndexPtr();
    const double* values = b.valuePtr();
    for (auto row = static_cast<std::int32_t>(rows.begin); row < rows.end; ++row) {
      Index count = 0;
      for (Entry left(a, row); left; ++left) {
        const double factor = left.value();
        for (int k = starts[left.col()], end = starts[left.col() + 1]; k < end; ++k) {
          const int column = columns[k];
          touched[count] = column;  // without a branch, which could not be predicted
          count += static_cast<Index>(std::exchange(last_row[column], row) != row);
          sums[column] += factor * values[k];
        }
      }
      for (Index k = 0; k < count; ++k) {
        lists[part].add(touched[k], std::exchange(sums[touched[k]], 0));
      }
      lists[part].end_row();
      checkpoint();
    }
  });
  return stacked(lists, b.cols());
}

SparseMatrix galerkin(const SparseMatrix& matrix, const SparseMatrix& basis) {
  const SparseMatrix rows = transposed(basis);
  SparseMatrix result = transposed(matrix.rows() == 0 ? multiply(rows, basis)
                                                      : multiply(rows, multiply(matrix, basis)));
  const SparseMatrix mirror = transposed(result);
  const Index entries = result.nonZeros();
  if (std::equal(result.innerIndexPtr(), result.innerIndexPtr() + entries,
                 mirror.innerIndexPtr())) {
    result.coeffs() = (result.coeffs() + mirror.coeffs()) / 2;
  }
  return result;
}

SparseMatrix indicators(const Partition& partition) {
  std::vector<RowList> lists(1);
  for (const std::int32_t label : partition.labels) {
    lists[0].add(label, 1);
    lists[0].end_row();
  }
  return stacked(lists, partition.count);
}

void scale_entries(SparseMatrix& matrix, const Vector& left, const Vector& right) {
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Entry entry(matrix, row); entry; ++entry) {
      entry.valueRef() *= left[row] * right[entry.col()];
    }
  }
}

}  // namespace fiedler::hierarchy
