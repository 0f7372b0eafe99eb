// The update of a front, for those that are too small or too thin for BLAS.
#include "spectrum/sparse/multifrontal.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "spectrum/sparse/multifrontal_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

// The source columns of a pass. They stay in L2, and their multipliers on the stack.
constexpr Index most_sources = 48;

// `Packs` of rows of `Columns` columns, which stay in registers.
template <int Columns, int Packs>
HWY_INLINE void update_tile(const double* sources, Index count, Index stride,
                            const double* multipliers, double* targets) {
  Pack sums[Columns][Packs];
  for (int j = 0; j < Columns; ++j) {
    for (int i = 0; i < Packs; ++i) sums[j][i] = load(targets + j * stride + i * lanes);
  }
  for (Index k = 0; k < count; ++k, sources += stride, multipliers += Columns) {
    Pack source[Packs];
    for (int i = 0; i < Packs; ++i) source[i] = load(sources + i * lanes);
    for (int j = 0; j < Columns; ++j) {
      const Pack multiplier = splat(multipliers[j]);
      for (int i = 0; i < Packs; ++i) sums[j][i] = hn::NegMulAdd(multiplier, source[i], sums[j][i]);
    }
  }
  for (int j = 0; j < Columns; ++j) {
    for (int i = 0; i < Packs; ++i) store(sums[j][i], targets + j * stride + i * lanes);
  }
}

template <int Columns>
HWY_INLINE void update_columns(const double* sources, Index count, const double* inverses,
                               Index stride, Index size, Index first, double* targets) {
  double multipliers[most_sources * Columns];
  for (Index k = 0; k < count; ++k) {
    for (int j = 0; j < Columns; ++j)
      multipliers[k * Columns + j] = sources[k * stride + first + j] * inverses[k];
  }
  Index row = first / lanes * lanes;
  for (; row + 2 * lanes < size; row += 3 * lanes) {
    update_tile<Columns, 3>(sources + row, count, stride, multipliers, targets + row);
  }
  for (; row < size; row += lanes) {
    update_tile<Columns, 1>(sources + row, count, stride, multipliers, targets + row);
  }
}

}  // namespace

void update_front_kernel(double* front, Index stride, Index size, Index sources, Index targets,
                         Index end) {
  for (; sources < targets; sources += most_sources) {
    const Index count = HWY_MIN(most_sources, targets - sources);
    const double* from = front + sources * stride;
    double inverses[most_sources];
    for (Index k = 0; k < count; ++k) inverses[k] = 1 / from[k * stride + sources + k];
    Index j = targets;
    for (; j + 4 <= end; j += 4)
      update_columns<4>(from, count, inverses, stride, size, j, front + j * stride);
    for (; j < end; ++j)
      update_columns<1>(from, count, inverses, stride, size, j, front + j * stride);
  }
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(update_front_kernel);

void update_front(double* front, Index stride, Index size, Index sources, Index targets,
                  Index end) {
  HWY_DYNAMIC_DISPATCH(update_front_kernel)(front, stride, size, sources, targets, end);
}

}  // namespace fiedler
#endif
