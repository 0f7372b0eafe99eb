// The storage of the preconditioners' panels.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/memory.hpp"

namespace fiedler {

/// Uninitialized floats, on huge pages if they are many.
class FloatArray {
 public:
  explicit FloatArray(Index size) : storage_(size / 2 + 1) {}
  [[nodiscard]] float* data() const { return reinterpret_cast<float*>(storage_.data()); }

 private:
  AlignedArray storage_;
};

/// Rounds a block into a panel of this size, which is filled up with zeros.
inline void store_panel(const Matrix& block, Index rows, Index cols, float* panel) {
  constexpr double negligible = 1e-30;  // keeps subnormal floats out
  for (Index j = 0; j < block.cols(); ++j) {
    const double* from = block.col(j).data();
    float* to = panel + j * rows;
    for (Index i = 0; i < block.rows(); ++i) {
      to[i] = static_cast<float>(std::abs(from[i]) < negligible ? 0 : from[i]);
    }
    std::fill(to + block.rows(), to + rows, 0.0F);
  }
  std::fill(panel + block.cols() * rows, panel + cols * rows, 0.0F);
}

}  // namespace fiedler
