#include "core/memory.hpp"

#include <hwy/cache_control.h>

#include <new>
#include <utility>

#include "core/huge_pages.hpp"
#include "core/parallel.hpp"

namespace fiedler {

Matrix allocate(Index rows, Index cols) {
  Matrix matrix(rows, cols);
  prefer_huge_pages(matrix.data(), matrix.size());
  return matrix;
}

Vector allocate_vector(Index size) {
  Vector vector(size);
  prefer_huge_pages(vector.data(), vector.size());
  return vector;
}

void gather_rows(const ConstBlock& source, std::span<const std::int32_t> rows, Block target) {
  for_each_share(std::ssize(rows), 2.0 * static_cast<double>(source.cols()), [&](Range range) {
    for (Index column = 0; column < source.cols(); ++column) {
      const double* from = source.col(column).data();
      double* to = target.col(column).data();
      // Out of cache, the loop is bound by how many loads are in flight.
      const Index ahead = source.rows() > 1 << 17 ? 48 : range.size();
      Index i = range.begin;
      for (; i + ahead < range.end; ++i) {
        hwy::Prefetch(from + rows[i + ahead]);
        to[i] = from[rows[i]];
      }
      for (; i < range.end; ++i) to[i] = from[rows[i]];
    }
  });
}

void permute_rows(const Indices& rows, Matrix& matrix) {
  Vector copy = allocate_vector(matrix.rows());
  for (auto column : matrix.colwise()) {
    for_each_share(matrix.rows(), 1, [&](Range range) {
      copy.segment(range.begin, range.size()) = column.segment(range.begin, range.size());
    });
    gather_rows(copy, rows, column);
  }
}

Matrix pick_rows(const ConstBlock& source, const Indices& rows, Index padding) {
  Matrix picked = allocate(std::ssize(rows) + padding, source.cols());
  if (picked.size() == 0) return picked;
  gather_rows(source, rows, picked);
  picked.bottomRows(padding).setZero();
  return picked;
}

Indices pick(const Indices& values, const Indices& positions) {
  Indices picked(positions.size());
  for_each_share(std::ssize(positions), 2, [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) picked[i] = values[positions[i]];
  });
  return picked;
}

Indices inverse(const Indices& permutation) {
  Indices result(permutation.size());
  for_each_share(std::ssize(permutation), 2, [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) {
      result[permutation[i]] = static_cast<std::int32_t>(i);
    }
  });
  return result;
}

Contiguous::Contiguous(const View& view)
    : copy_(view.innerStride() == 1 ? Matrix() : Matrix(view)),
      map_(view.innerStride() == 1 ? view.data() : copy_.data(), view.rows(), view.cols(),
           Eigen::OuterStride<>(view.innerStride() == 1 ? view.outerStride() : view.rows())) {}

AlignedArray::AlignedArray(Index size)
    : data_(static_cast<double*>(std::aligned_alloc(
          sizeof(double) * line, sizeof(double) * static_cast<std::size_t>(round_up(size + 1))))),
      size_(size) {
  if (!data_) throw std::bad_alloc();
  prefer_huge_pages(data(), size);
}

ScratchPool::Lease::Lease(const ScratchPool& pool, Index size) : pool_(pool) {
  {
    const std::scoped_lock lock(pool_.mutex_);
    array_ = std::exchange(pool_.spare_, {});
  }
  if (array_.size() < size) array_ = AlignedArray(size);
}

ScratchPool::Lease::~Lease() {
  const std::scoped_lock lock(pool_.mutex_);
  if (array_.size() > pool_.spare_.size()) pool_.spare_ = std::move(array_);
}

}  // namespace fiedler
