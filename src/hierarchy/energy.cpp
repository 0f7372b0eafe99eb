#include "hierarchy/energy.hpp"

#include <algorithm>
#include <cmath>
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

double median(Vector values) {
  double* middle = values.data() + values.size() / 2;
  std::nth_element(values.data(), middle, values.data() + values.size());
  return *middle;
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

Vector balancing_vector(const SparseMatrix& matrix, const Vector& scaling) {
  const Index n = matrix.rows();
  Vector plain = scaling.size() == 0 ? Vector::Ones(n) : scaling;
  // The signs follow a spanning forest, which finds them whenever they exist.
  Vector flipped = Vector::Zero(n);
  Indices queue;
  queue.reserve(n);
  for (std::int32_t root = 0, next = 0; root < n; ++root) {
    if (flipped[root] != 0) continue;
    flipped[root] = plain[root];
    for (queue.push_back(root); next < std::ssize(queue); ++next) {
      for (Entry entry(matrix, queue[next]); entry; ++entry) {
        if (flipped[entry.col()] != 0 || entry.value() == 0) continue;
        flipped[entry.col()] =
            std::copysign(plain[entry.col()], -entry.value() * flipped[entry.row()]);
        queue.push_back(entry.index());
      }
    }
  }
  double gain = 0;
  for (Index row = 0; row < n; ++row) {
    for (Entry entry(matrix, row); entry; ++entry) {
      if (flipped[row] * flipped[entry.col()] > 0) continue;
      gain += entry.value() * plain[row] * plain[entry.col()];
    }
  }
  return gain > 0 ? flipped : plain;
}

SparseMatrix balanced(const SparseMatrix& matrix, const Vector& z) {
  SparseMatrix result = matrix;
  scale_entries(result, z, z);
  return result;
}

Vector vertex_energies(const SparseMatrix& matrix) {
  Vector energies = Vector::Zero(matrix.rows());
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Entry entry(matrix, row); entry; ++entry) {
      energies[row] += entry.col() == row ? entry.value() : -std::abs(entry.value());
    }
  }
  return energies;
}

bool is_dominant(const SparseMatrix& matrix) {
  return (vertex_energies(matrix).array() >= -1e-6 * diagonal_of(matrix).array()).all();
}

SparseMatrix thinned(const SparseMatrix& matrix, double fraction) {
  const Vector diagonal = diagonal_of(matrix);
  const Vector limits = fraction * diagonal.cwiseMin(median(diagonal));
  std::vector<RowList> lists(1);
  RowList& list = lists[0];
  for (Index row = 0; row < matrix.rows(); ++row) {
    double dropped = 0;
    Index own = -1;
    for (Entry entry(matrix, row); entry; ++entry) {
      if (entry.col() == row) {
        own = std::ssize(list.values);
      } else if (std::abs(entry.value()) <= std::min(limits[row], limits[entry.col()])) {
        dropped += entry.value();
        continue;
      }
      list.add(entry.index(), entry.value());
    }
    if (own >= 0) list.values[own] += dropped;
    list.end_row();
  }
  return stacked(lists, matrix.cols());
}

}  // namespace fiedler::hierarchy
