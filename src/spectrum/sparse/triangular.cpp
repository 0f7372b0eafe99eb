#include "spectrum/sparse/triangular.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "spectrum/sparse/triangular.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/panel-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

template <class Row, int Width>
struct Forward {
  HWY_INLINE static void run(const Triangle& triangle, const Triangle::Strip strip,
                             const double*& next, double* x) {
    Row own[Width];
    hwy::Prefetch(next + Triangle::spare);
#pragma GCC unroll 8
    for (int j = 0; j < Width; ++j) {
      Row row = Row::at(x, strip.first + j);
#pragma GCC unroll 8
      for (int i = 0; i < j; ++i) row.subtract(*next++, own[i]);
      Row divided = row;
      divided.scale(triangle.inverse_pivots[strip.first + j]);
      divided.put(x, strip.first + j);
      own[j] = triangle.unit ? row : divided;
    }
    const std::int32_t* rows = triangle.rows.data() + strip.pattern;
    for (Index i = 0; i < strip.below; ++i, next += Width) {
      hwy::Prefetch(next + Triangle::spare);
      Row row = Row::at(x, rows[i]);
#pragma GCC unroll 8
      for (int j = 0; j < Width; ++j) row.subtract(next[j], own[j]);
      row.put(x, rows[i]);
    }
  }
};

template <class Row, int Width>
struct Backward {
  HWY_INLINE static void run(const Triangle& triangle, const Triangle::Strip strip,
                             const double*& end, double* x) {
    Row own[Width];
#pragma GCC unroll 8
    for (int j = 0; j < Width; ++j) own[j] = Row::at(x, strip.first + j);
    // From the bottom up, so that the rows which were solved last are needed last.
    const std::int32_t* rows = triangle.rows.data() + strip.pattern;
    for (Index i = strip.below - 1; i >= 0; --i) {
      end -= Width;
      hwy::Prefetch(end - Triangle::spare);
      const Row row = Row::at(x, rows[i]);
#pragma GCC unroll 8
      for (int j = 0; j < Width; ++j) own[j].subtract(end[j], row);
    }
#pragma GCC unroll 8
    for (int j = Width - 1; j >= 0; --j) {
      if (!triangle.unit) own[j].scale(triangle.inverse_pivots[strip.first + j]);
      own[j].put(x, strip.first + j);
      end -= j;
#pragma GCC unroll 8
      for (int i = 0; i < j; ++i) own[i].subtract(end[i], own[j]);
    }
  }
};

template <template <class, int> class Sweep, class Row>
HWY_INLINE void run_strip(const Triangle& triangle, const Triangle::Strip& strip,
                          const double*& values, double* x) {
  switch (strip.width) {
    case 1:
      return Sweep<Row, 1>::run(triangle, strip, values, x);
    case 2:
      return Sweep<Row, 2>::run(triangle, strip, values, x);
    case 3:
      return Sweep<Row, 3>::run(triangle, strip, values, x);
    case 4:
      return Sweep<Row, 4>::run(triangle, strip, values, x);
    default:
      return Sweep<Row, 8>::run(triangle, strip, values, x);
  }
}

template <class Row>
HWY_NOINLINE void sweep_down(const Triangle& triangle, double* x) {
  const double* next = triangle.values.data() + Triangle::spare;
  for (const Triangle::Strip& strip : triangle.strips)
    run_strip<Forward, Row>(triangle, strip, next, x);
}

template <class Row>
HWY_NOINLINE void sweep_up(const Triangle& triangle, double* x) {
  const double* end = triangle.values.data() + triangle.values.size() - Triangle::spare;
  for (auto strip = triangle.strips.rbegin(); strip != triangle.strips.rend(); ++strip) {
    run_strip<Backward, Row>(triangle, *strip, end, x);
  }
}

}  // namespace

void forward_kernel(const Triangle& triangle, Panel& x) {
  with_width(x.width(), [&](auto width) { sweep_down<PanelRow<width>>(triangle, x.data()); });
}

void backward_kernel(const Triangle& triangle, Panel& x) {
  with_width(x.width(), [&](auto width) { sweep_up<PanelRow<width>>(triangle, x.data()); });
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(forward_kernel);
HWY_EXPORT(backward_kernel);

void solve_forward(const Triangle& triangle, Panel& x) {
  HWY_DYNAMIC_DISPATCH(forward_kernel)(triangle, x);
}

void solve_backward(const Triangle& triangle, Panel& x) {
  HWY_DYNAMIC_DISPATCH(backward_kernel)(triangle, x);
}

void Triangle::add_supernode(Index width, std::span<const std::int32_t> all_rows) {
  const Index first = all_rows.front();
  const Index start = std::ssize(rows);
  rows.insert(rows.end(), all_rows.begin(), all_rows.end());
  for (Index done = 0; done < width;) {
    const Index taken = width - done >= 8 ? 8 : std::min<Index>(width - done, 4);
    strips.push_back({static_cast<std::int32_t>(first + done), static_cast<std::int32_t>(taken),
                      static_cast<std::int32_t>(std::ssize(rows) - start - done - taken),
                      start + done + taken});
    done += taken;
  }
}

void Triangle::allocate_values() {
  Index count = 2 * spare;
  for (const Strip& strip : strips) count += strip.entries();
  values = AlignedArray(count);
  inverse_pivots.resize(strips.back().first + strips.back().width);
}

}  // namespace fiedler
#endif
