#include "core/sparse_algebra.hpp"

#include <algorithm>
#include <limits>
#include <utility>
#include "core/check.hpp"
#include "core/huge_pages.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"

namespace fiedler::sparse_algebra {

void RowList::add_row(const Eigen::Ref<const Vector>& row) {
  for (std::int32_t i = 0; i < row.size(); ++i) {
    if (row[i] != 0) add(i, row[i]);
  }
  end_row();
}

void RowList::add_row(RowSums& sums) {
  sums.drain([&](std::int32_t column, double sum) { add(column, sum); });
  end_row();
}

void allocate_entries(SparseMatrix& matrix, Index entries) {
  check_range(entries, 0, std::numeric_limits<int>::max(), "the number of entries of a level");
  matrix.resizeNonZeros(entries);
  prefer_huge_pages(matrix.innerIndexPtr(), entries);
  prefer_huge_pages(matrix.valuePtr(), entries);
}

SparseMatrix stacked(std::vector<RowList>& lists, Index columns) {
  Index rows = 0;
  Index entries = 0;
  for (const RowList& list : lists) {
    rows += std::ssize(list.ends);
    entries += std::ssize(list.columns);
  }
  SparseMatrix matrix(rows, columns);
  allocate_entries(matrix, entries);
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

SparseMatrix multiply(const SparseMatrix& a, const SparseMatrix& b) {
  const int parts = parts_for(20 * static_cast<double>(a.nonZeros()));
  std::vector<RowList> lists(parts);
  for_each_part(parts, [&](int part) {
    RowSums sums(b.cols());
    const Range rows = share(a.rows(), part, parts);
    for (Index row = rows.begin; row < rows.end; ++row) {
      for (Entry left(a, row); left; ++left) sums.add_row(left.value(), b, left.col());
      lists[part].add_row(sums);
      checkpoint();
    }
  });
  return stacked(lists, b.cols());
}

SparseMatrix multiply(const SparseMatrix& a, const SparseMatrix& b, const SparseMatrix& c) {
  const int parts = parts_for(40 * static_cast<double>(a.nonZeros()));
  std::vector<RowList> lists(parts);
  for_each_part(parts, [&](int part) {
    RowSums inner(b.cols());
    RowSums outer(c.cols());
    RowList list;
    reserve_huge(list.columns, b.nonZeros() / parts);
    reserve_huge(list.values, b.nonZeros() / parts);
    const Range rows = share(a.rows(), part, parts);
    for (Index row = rows.begin; row < rows.end; ++row) {
      for (Entry left(a, row); left; ++left) inner.add_row(left.value(), b, left.col());
      inner.drain([&](std::int32_t column, double sum) { outer.add_row(sum, c, column); });
      list.add_row(outer);
      checkpoint();
    }
    lists[part] = std::move(list);
  });
  return stacked(lists, c.cols());
}

SparseMatrix galerkin(const SparseMatrix& matrix, const SparseMatrix& basis) {
  const SparseMatrix rows = transposed(basis);
  SparseMatrix result =
      transposed(matrix.rows() == 0 ? multiply(rows, basis) : multiply(rows, matrix, basis));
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

}  // namespace fiedler::sparse_algebra
