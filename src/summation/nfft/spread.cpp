#include "summation/nfft/spread.hpp"

#include "summation/nfft/window.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "summation/nfft/spread.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

// Points of a cell that are handled together, with their values in registers.
constexpr int largest_group = HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3 ? 8 : 4;

// The window's values on each axis, for `Count` consecutive points. SIMD runs across the taps.
template <int Count>
struct Weights {
  alignas(64) double along[axes][Count][widest_window];
  Index x_taps;
  Index y_taps;

  HWY_INLINE Weights(const Stencils& stencils, Index first) {
    const Index missing = axes - stencils.places.cols();
    x_taps = missing < 1 ? stencils.width : 1;
    y_taps = missing < 2 ? stencils.width : 1;
    for (int q = 0; q < Count; ++q) along[0][q][0] = along[1][q][0] = 1;
    const Index stride = stencils.polynomials.rows();
    for (Index axis = missing; axis < axes; ++axis) {
      const double* places = stencils.places.data() + (axis - missing) * stencils.places.rows();
      Pack place[Count];
      for (int q = 0; q < Count; ++q) place[q] = splat(places[first + q]);
      for (Index tap = 0; tap < stencils.width; tap += lanes) {
        const double* coefficients = stencils.polynomials.data() + tap;
        Index k = stencils.polynomials.cols() - 1;
        Pack value[Count];
        for (int q = 0; q < Count; ++q) value[q] = load(coefficients + k * stride);
        while (k-- > 0) {
          const Pack coefficient = load(coefficients + k * stride);
          for (int q = 0; q < Count; ++q) value[q] = hn::MulAdd(value[q], place[q], coefficient);
        }
        for (int q = 0; q < Count; ++q) store(value[q], &along[axis][q][tap]);
      }
    }
  }
};

template <int Count>
struct Spread {
  static void run(const Stencils& stencils, Index first, double* corner, const double* x) {
    const Weights<Count> weights(stencils, first);
    const Index row_stride = stencils.row_stride;
    const Index plane_stride = stencils.plane_stride;
    for (Index k = 0; k < stencils.width; k += lanes) {
      Pack scaled[Count];
      for (int q = 0; q < Count; ++q)
        scaled[q] = load(&weights.along[2][q][k]) * splat(x[first + q]);
      for (Index i = 0; i < weights.x_taps; ++i) {
        Pack row[Count];
        for (int q = 0; q < Count; ++q) row[q] = scaled[q] * splat(weights.along[0][q][i]);
        double* at = corner + i * plane_stride + k;
        for (Index j = 0; j < weights.y_taps; ++j, at += row_stride) {
          Pack total = load(at);
          for (int q = 0; q < Count; ++q) {
            total = hn::MulAdd(row[q], splat(weights.along[1][q][j]), total);
          }
          store(total, at);
        }
      }
    }
  }
};

template <int Count>
struct Gather {
  static void run(const Stencils& stencils, Index first, const double* corner, double diagonal,
                  const double* x, double* y) {
    const Weights<Count> weights(stencils, first);
    Pack totals[Count];
    for (int q = 0; q < Count; ++q) totals[q] = zeros();
    for (Index k = 0; k < stencils.width; k += lanes) {
      Pack planes[Count];
      for (int q = 0; q < Count; ++q) planes[q] = zeros();
      for (Index i = 0; i < weights.x_taps; ++i) {
        Pack rows[Count];
        for (int q = 0; q < Count; ++q) rows[q] = zeros();
        const double* at = corner + i * stencils.plane_stride + k;
        for (Index j = 0; j < weights.y_taps; ++j, at += stencils.row_stride) {
          const Pack value = load(at);
          for (int q = 0; q < Count; ++q) {
            rows[q] = hn::MulAdd(value, splat(weights.along[1][q][j]), rows[q]);
          }
        }
        for (int q = 0; q < Count; ++q) {
          planes[q] = hn::MulAdd(rows[q], splat(weights.along[0][q][i]), planes[q]);
        }
      }
      for (int q = 0; q < Count; ++q) {
        totals[q] = hn::MulAdd(planes[q], load(&weights.along[2][q][k]), totals[q]);
      }
    }
    for (int q = 0; q < Count; ++q) y[first + q] = sum_lanes(totals[q]) - diagonal * x[first + q];
  }
};

template <template <int> class Step, int Count = largest_group, class... Arguments>
HWY_INLINE void run_group(Index count, const Arguments&... arguments) {
  if constexpr (Count > 1) {
    if (count < Count) return run_group<Step, Count - 1>(count, arguments...);
  }
  Step<Count>::run(arguments...);
}

}  // namespace

void spread_cells(const Stencils& stencils, Range cells, const double* x, double* grid,
                  Index origin) {
  for (Index cell = cells.begin; cell < cells.end; ++cell) {
    const Index end = stencils.starts[cell + 1];
    for (Index first = stencils.starts[cell]; first < end; first += largest_group) {
      run_group<Spread>(end - first, stencils, first, grid + (stencils.corners[cell] - origin), x);
    }
  }
}

void gather_cells(const Stencils& stencils, Range cells, const double* grid, double diagonal,
                  const double* x, double* y) {
  for (Index cell = cells.begin; cell < cells.end; ++cell) {
    const Index end = stencils.starts[cell + 1];
    for (Index first = stencils.starts[cell]; first < end; first += largest_group) {
      run_group<Gather>(end - first, stencils, first, grid + stencils.corners[cell], diagonal, x,
                        y);
    }
  }
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(spread_cells);
HWY_EXPORT(gather_cells);

void spread(const Stencils& stencils, Range cells, const double* x, double* grid, Index origin) {
  HWY_DYNAMIC_DISPATCH(spread_cells)(stencils, cells, x, grid, origin);
}

void gather(const Stencils& stencils, Range cells, const double* grid, double diagonal,
            const double* x, double* y) {
  HWY_DYNAMIC_DISPATCH(gather_cells)(stencils, cells, grid, diagonal, x, y);
}

}  // namespace fiedler
#endif
