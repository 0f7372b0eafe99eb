// The SIMD kernel behind sparse_product.hpp.
#include "core/sparse_product.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/sparse_product_kernels.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/panel-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

constexpr int height = SparseSlices::height;
constexpr Index rows_ahead = 192;
constexpr Index entries_ahead = SparseSlices::spare_columns;

template <int Width, bool HasValues>
void update_range(const SparseSlices& slices, Range range, const double* x, const Update terms,
                  double* HWY_RESTRICT y) {
  using Row = PanelRow<Width>;
  constexpr int rows_in_line = std::max(1, 8 / Width);  // of the cache
  const std::int32_t* columns = slices.columns.data();
  const double* values = slices.values.data();
  const double* diagonal = slices.diagonal.empty() ? nullptr : slices.diagonal.data();
  const double* addend = terms.addend == nullptr ? nullptr : terms.addend->data();
  const double factor = terms.product * slices.common_value;
  const Index last_row = std::ssize(slices.rows) - height;
  for (Index slice = range.begin; slice < range.end; ++slice) {
    // The processor's own prefetcher follows neither the gathers nor the sorted rows.
    for (int i = 0; i < height; i += rows_in_line) {
      const Index ahead = std::min(slice * height + i + rows_ahead, last_row) * Width;
      hwy::Prefetch(y + ahead);
      if (addend != nullptr) hwy::Prefetch(addend + ahead);
    }
    Row sums[height];
    for (Row& sum : sums) sum = Row::zero();
    for (Index k = slices.starts[slice], end = slices.starts[slice + 1]; k < end; k += height) {
#pragma GCC unroll 4
      for (int i = 0; i < height; ++i) {
        if constexpr (Width > 2) hwy::Prefetch(x + Index{columns[k + i + entries_ahead]} * Width);
        if constexpr (HasValues) {
          sums[i].add(values[k + i], Row::at(x, columns[k + i]));
        } else {
          sums[i].add(Row::at(x, columns[k + i]));
        }
      }
    }
#pragma GCC unroll 4
    for (int i = 0; i < height; ++i) {
      const Index place = slice * height + i;
      const Index row = slices.rows[place];
      if (row < 0) break;
      sums[i].scale(factor);
      if (diagonal != nullptr) {
        sums[i].add(terms.product * diagonal[place] + terms.input, Row::at(x, row));
      }
      if (terms.output != 0) sums[i].add(terms.output, Row::at(y, row));
      if (addend != nullptr) sums[i].add(terms.extra, Row::at(addend, row));
      sums[i].put(y, row);
    }
  }
}

}  // namespace

void update_slices_kernel(const SparseSlices& slices, Range range, const Panel& x,
                          const Update& terms, Panel& y) {
  with_width(x.width(), [&](auto width) {
    const auto run = slices.values.empty() ? update_range<width, false> : update_range<width, true>;
    run(slices, range, x.data(), terms, y.data());
  });
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(update_slices_kernel);

void update_slices(const SparseSlices& slices, Range range, const Panel& x, const Update& terms,
                   Panel& y) {
  HWY_DYNAMIC_DISPATCH(update_slices_kernel)(slices, range, x, terms, y);
}

}  // namespace fiedler
#endif
