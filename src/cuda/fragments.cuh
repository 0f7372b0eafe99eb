// Products on the tensor cores, and the layout in which a warp holds a tile of pairs.
//
// Lane 4 g + t has the rows g, g + 8, g + 16, ... and the columns 2 t and 2 t + 1 of every eight.
// Kernels without tensor cores take the same layout, so that all can share what follows a tile.
#pragma once

#include <cuda_fp16.h>

#include <type_traits>

#include "cuda/session.cuh"

namespace fiedler::cuda {

__device__ inline int lane() { return threadIdx.x % warp_size; }

/// The warp's number in its block. The shuffle shows the compiler that all lanes have the same.
__device__ inline int warp() { return __shfl_sync(whole_warp, threadIdx.x / warp_size, 0); }

/// Where in the warp's tile this lane's i-th row, and its j-th column, are.
__device__ inline int row_of(int i) { return 8 * i + lane() / 4; }
__device__ inline int column_of(int j) { return j / 2 * 8 + lane() % 4 * 2 + j % 2; }

/// A lane's share of 16 points by 16 axes in half precision. Points are stored as such, so a warp
/// loads an operand with one instruction.
using Fragment = uint4;
inline constexpr int fragment_side = 16;

/// The fragments of this many points lie together for each step of 16 axes.
inline constexpr int strip = 128;
inline constexpr int strip_fragments = strip / fragment_side * warp_size;

enum class Operand { rows, columns };

/// The first lane's fragment of the 16 points from `point` on, in the first of `steps` steps.
__host__ __device__ inline Size fragment_at(Size point, int steps) {
  const auto at = static_cast<unsigned>(point);
  return Size{at / strip} * steps * strip_fragments + at % strip / fragment_side * warp_size;
}

/// Packs value(point, axis), with one thread for each of `count` fragments.
template <class Value>
__global__ void pack_fragments(Value value, Operand operand, int steps, Size count,
                               Fragment* fragments) {
  const Size at = thread_number();
  if (at >= count) return;
  const Size point = at / strip_fragments / steps * strip +
                     at % strip_fragments / warp_size * fragment_side + row_of(0);
  const int axis = at / strip_fragments % steps * fragment_side + column_of(0);
  const auto pair = [&](int down, int along) {
    return unsigned{__half_as_ushort(value(point + down, axis + along))} |
           unsigned{__half_as_ushort(value(point + down, axis + along + 1))} << 16;
  };
  fragments[at] = operand == Operand::rows
                      ? Fragment{pair(0, 0), pair(8, 0), pair(0, 8), pair(8, 8)}
                      : Fragment{pair(0, 0), pair(0, 8), pair(8, 0), pair(8, 8)};
}

/// Adds the products of 16 rows and 16 columns to a lane's tile, from its entry (i, j) on.
template <int Rows, int Cols>
__device__ inline void add_products(const Fragment& rows, const Fragment& columns, int i, int j,
                                    float (&tile)[Rows][Cols]) {
  const auto add = [&](unsigned low, unsigned high, int k) {
    asm("mma.sync.aligned.m16n8k16.row.col.f32.f16.f16.f32 "
        "{%0, %1, %2, %3}, {%4, %5, %6, %7}, {%8, %9}, {%0, %1, %2, %3};"
        : "+f"(tile[i][k]), "+f"(tile[i][k + 1]), "+f"(tile[i + 1][k]), "+f"(tile[i + 1][k + 1])
        : "r"(rows.x), "r"(rows.y), "r"(rows.z), "r"(rows.w), "r"(low), "r"(high));
  };
  add(columns.x, columns.y, j);
  add(columns.z, columns.w, j + 2);
}

/// The same for 16 rows, 8 columns and 4 axes in double precision. Lane 4 g + t brings axis t of
/// the rows g and g + 8, and of column g.
template <int Rows, int Cols>
__device__ inline void add_products(double upper, double lower, double column, int i, int j,
                                    double (&tile)[Rows][Cols]) {
#if __CUDA_ARCH__ >= 900
  asm("mma.sync.aligned.m16n8k4.row.col.f64.f64.f64.f64 "
      "{%0, %1, %2, %3}, {%4, %5}, {%6}, {%0, %1, %2, %3};"
      : "+d"(tile[i][j]), "+d"(tile[i][j + 1]), "+d"(tile[i + 1][j]), "+d"(tile[i + 1][j + 1])
      : "d"(upper), "d"(lower), "d"(column));
#else
  const auto add = [&](double row, int k) {
    asm("mma.sync.aligned.m8n8k4.row.col.f64.f64.f64.f64 {%0, %1}, {%2}, {%3}, {%0, %1};"
        : "+d"(tile[k][j]), "+d"(tile[k][j + 1])
        : "d"(row), "d"(column));
  };
  add(upper, i);
  add(lower, i + 1);
#endif
}

template <class Real>
using Two = std::conditional_t<std::is_same_v<Real, float>, float2, double2>;

/// A lane's columns of the values that start at `values`.
template <class Real, int Cols>
__device__ inline void load_columns(const Real* __restrict__ values, Real (&own)[Cols]) {
  const auto* first = reinterpret_cast<const Two<Real>*>(values + column_of(0));
#pragma unroll
  for (int j = 0; j < Cols; j += 2) {
    const Two<Real> two = __ldg(first + 2 * j);
    own[j] = two.x;
    own[j + 1] = two.y;
  }
}

/// The squared distances of a tile, from differences. Each axis follows the last by `stride`.
template <class Real, int Rows, int Cols>
__device__ inline void squares_by_differences(const Real* __restrict__ rows,
                                              const Real* __restrict__ columns, Size stride,
                                              int dimensions, Real (&tile)[Rows][Cols]) {
#pragma unroll
  for (int k = 0; k < Rows * Cols; ++k) tile[k / Cols][k % Cols] = 0;
  rows += row_of(0);
  __builtin_assume(dimensions > 0);
#pragma unroll 2
  for (int axis = 0; axis < dimensions; ++axis, rows += stride, columns += stride) {
    Real others[Cols];
    load_columns(columns, others);
#pragma unroll
    for (int i = 0; i < Rows; ++i) {
      const Real own = __ldg(rows + 8 * i);
#pragma unroll
      for (int j = 0; j < Cols; ++j) {
        const Real difference = own - others[j];
        tile[i][j] = fma(difference, difference, tile[i][j]);
      }
    }
  }
}

}  // namespace fiedler::cuda
