// Large blocks, and scratch space that survives from one product to the next.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler {

/// Doubles in a cache line, and in the widest SIMD vector. Kernels may read this far past the end
/// of an array that is documented as padded.
inline constexpr Index line = 8;

constexpr Index round_up(Index size, Index step = line) { return (size + step - 1) / step * step; }

/// Positions in a cloud. They take half the memory traffic of Index.
using Indices = std::vector<std::int32_t>;

/// An uninitialized matrix, on huge pages if it is large: the first touch of ordinary pages costs
/// more than most passes over them.
Matrix allocate(Index rows, Index cols);
Vector allocate_vector(Index size);

/// Row i of the target becomes row rows[i] of the source.
void gather_rows(const ConstBlock& source, std::span<const std::int32_t> rows, Block target);

/// Row i becomes what row rows[i] was. It needs memory for one column.
void permute_rows(const Indices& rows, Matrix& matrix);

/// A copy of the listed rows, followed by `padding` rows of zeros.
Matrix pick_rows(const ConstBlock& source, const Indices& rows, Index padding = 0);

/// values[positions[i]] for each i.
Indices pick(const Indices& values, const Indices& positions);

Indices inverse(const Indices& permutation);

/// A view as a block with contiguous columns. It copies only if the view's are not.
class Contiguous {
 public:
  explicit Contiguous(const View& view);
  [[nodiscard]] ConstBlock block() const { return map_; }

 private:
  Matrix copy_;
  Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> map_;
};

/// Uninitialized doubles that start on a cache line.
class AlignedArray {
 public:
  AlignedArray() = default;
  explicit AlignedArray(Index size);
  [[nodiscard]] double* data() const { return data_.get(); }
  [[nodiscard]] Index size() const { return size_; }

 private:
  struct Free {
    void operator()(double* data) const { std::free(data); }
  };
  std::unique_ptr<double, Free> data_;
  Index size_ = 0;
};

/// Keeps an operator's scratch space between products. Concurrent products get separate arrays.
class ScratchPool {
 public:
  class Lease {
   public:
    Lease(const ScratchPool& pool, Index size);
    ~Lease();
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    [[nodiscard]] double* data() const { return array_.data(); }

   private:
    const ScratchPool& pool_;
    AlignedArray array_;
  };

  [[nodiscard]] Lease borrow(Index size) const { return {*this, size}; }

 private:
  mutable std::mutex mutex_;
  mutable AlignedArray spare_;
};

}  // namespace fiedler
