// Applies a transform to signals in any layout. They go in tiles that hold a few signals row by
// row, so that one SIMD instruction serves them all, and each tile goes to one thread.
#pragma once

#include "fiedler/gft.hpp"

namespace fiedler {

enum class Direction { forward, inverse };

template <class Real>
struct Signals {
  Real* data;
  Index rows;
  Index columns;
  Index row_stride;
  Index column_stride;

  [[nodiscard]] Real& at(Index row, Index column) const {
    return data[row * row_stride + column * column_stride];
  }

  [[nodiscard]] Signals part(Index first, Index count) const {
    return {data + first * column_stride, rows, count, row_stride, column_stride};
  }
};

/// It checks the input. The output has the same shape. `Real` is float or double.
template <class Real>
void apply_transform(const FourierTransform& transform, Direction direction,
                     Signals<const Real> input, Signals<Real> output);

}  // namespace fiedler
