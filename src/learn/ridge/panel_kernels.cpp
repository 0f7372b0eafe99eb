#include "learn/ridge/panel_kernels.hpp"

#include "core/memory.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "learn/ridge/panel_kernels.cpp"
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

}  // namespace

void panel_inner_products_kernel(const ridge::Panel& panel, const double* x, double* sums) {
  const Index rows = panel.rows;
  for (Index first = 0; first < panel.cols; first += panel_columns) {
    const float* columns = panel.entries + first * rows;
    Pack partial[panel_columns] = {zeros(), zeros(), zeros(), zeros()};
    for (Index i = 0; i < rows; i += lanes) {
      prefetch_panel(columns, i);
      const Pack values = load(x + i);
      for (Index j = 0; j < panel_columns; ++j) {
        partial[j] = hn::MulAdd(load_floats(columns + j * rows + i), values, partial[j]);
      }
    }
    for (Index j = 0; j < panel_columns; ++j) sums[first + j] += sum_lanes(partial[j]);
  }
}

void panel_product_kernel(const ridge::Panel& panel, const double* c, double* y) {
  const Index rows = panel.rows;
  for (Index first = 0; first < panel.cols; first += panel_columns) {
    const float* columns = panel.entries + first * rows;
    Pack factors[panel_columns];
    for (Index j = 0; j < panel_columns; ++j) factors[j] = splat(c[first + j]);
    for (Index i = 0; i < rows; i += lanes) {
      prefetch_panel(columns, i);
      Pack sum = load(y + i);
      for (Index j = 0; j < panel_columns; ++j) {
        sum = hn::MulAdd(load_floats(columns + j * rows + i), factors[j], sum);
      }
      store(sum, y + i);
    }
  }
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(panel_inner_products_kernel);
HWY_EXPORT(panel_product_kernel);

void ridge::add_panel_inner_products(const Panel& panel, const double* x, double* sums) {
  HWY_DYNAMIC_DISPATCH(panel_inner_products_kernel)(panel, x, sums);
}

void ridge::add_panel_product(const Panel& panel, const double* c, double* y) {
  HWY_DYNAMIC_DISPATCH(panel_product_kernel)(panel, c, y);
}

}  // namespace fiedler
#endif
