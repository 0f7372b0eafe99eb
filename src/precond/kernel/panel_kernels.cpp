#include "precond/kernel/panel_kernels.hpp"

#include "core/memory.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "precond/kernel/panel_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

constexpr Index panel_columns = 4;  // that share each load of the vector

// Four short columns at a time defeat the processor's own prefetching, so the kernels ask for the
// entries this far ahead, in the order of memory.
constexpr Index panel_lookahead = 1024;

HWY_INLINE Pack load_floats(const float* from) {
  return hn::PromoteTo(doubles, hn::LoadU(hn::Rebind<float, Doubles>(), from));
}

HWY_INLINE void prefetch_panel(const float* columns, Index row) {
  __builtin_prefetch(columns + panel_lookahead + panel_columns * row);
  if constexpr (lanes > 4)
    __builtin_prefetch(columns + panel_lookahead + panel_columns * (row + 4));
}

template <Index Count>
void add_column_products(const float* columns, Index rows, const double* x, double* sums) {
  Pack partial[Count];
  for (Index j = 0; j < Count; ++j) partial[j] = zeros();
  for (Index i = 0; i < rows; i += lanes) {
    prefetch_panel(columns, i);
    const Pack values = load(x + i);
    for (Index j = 0; j < Count; ++j) {
      partial[j] = hn::MulAdd(load_floats(columns + j * rows + i), values, partial[j]);
    }
  }
  for (Index j = 0; j < Count; ++j) sums[j] += sum_lanes(partial[j]);
}

template <Index Count>
void add_columns(const float* columns, Index rows, const double* c, double* y) {
  Pack factors[Count];
  for (Index j = 0; j < Count; ++j) factors[j] = splat(c[j]);
  for (Index i = 0; i < rows; i += lanes) {
    prefetch_panel(columns, i);
    Pack sum = load(y + i);
    for (Index j = 0; j < Count; ++j) {
      sum = hn::MulAdd(load_floats(columns + j * rows + i), factors[j], sum);
    }
    store(sum, y + i);
  }
}

}  // namespace

void panel_inner_products_kernel(const FloatPanel& panel, const double* x, double* sums) {
  const auto [entries, rows, cols] = panel;
  Index j = 0;
  for (; j + panel_columns <= cols; j += panel_columns) {
    add_column_products<panel_columns>(entries + j * rows, rows, x, sums + j);
  }
  for (; j < cols; ++j) add_column_products<1>(entries + j * rows, rows, x, sums + j);
}

void panel_product_kernel(const FloatPanel& panel, const double* c, double* y) {
  const auto [entries, rows, cols] = panel;
  Index j = 0;
  for (; j + panel_columns <= cols; j += panel_columns) {
    add_columns<panel_columns>(entries + j * rows, rows, c + j, y);
  }
  for (; j < cols; ++j) add_columns<1>(entries + j * rows, rows, c + j, y);
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(panel_inner_products_kernel);
HWY_EXPORT(panel_product_kernel);

void add_panel_inner_products(const FloatPanel& panel, const double* x, double* sums) {
  HWY_DYNAMIC_DISPATCH(panel_inner_products_kernel)(panel, x, sums);
}

void add_panel_product(const FloatPanel& panel, const double* c, double* y) {
  HWY_DYNAMIC_DISPATCH(panel_product_kernel)(panel, c, y);
}

}  // namespace fiedler
#endif
