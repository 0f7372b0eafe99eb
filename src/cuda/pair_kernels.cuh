// The kernels that visit every pair (row, column) with column < row once: for sums, and for
// connected components.
//
// A launch covers a patch of the matrix, and each warp a cell of that patch. A warp adds every
// weight to the sums of its row and of its column, and writes those where no other warp does.
// A second kernel adds the cells up in a fixed order, so the sums repeat to the bit.
#pragma once

#include "cuda/weights.cuh"

namespace fiedler::cuda {

/// Its places and sizes are multiples of `strip`.
struct Patch {
  Size first_row;
  Size first_column;
  int rows;
  int columns;
  int cell_height;
  int cell_width;
  int block_across;  ///< the cells side by side in a block: 1 or 2

  __host__ __device__ int cells_down() const { return pieces(rows, cell_height); }
  __host__ __device__ int cells_across() const { return pieces(columns, cell_width); }

  /// A block has four cells, which share the points that they read through the cache.
  dim3 blocks() const {
    return dim3(pieces(cells_across(), block_across), pieces(cells_down(), 4 / block_across));
  }
};
inline constexpr int pair_threads = 4 * warp_size;

/// The part of a cell that is not above the diagonal, counted from the patch's corner.
struct Cell {
  __device__ Cell(const Patch& patch, int cell_down, int cell_across)
      : down(cell_down),
        across(cell_across),
        left(across * patch.cell_width),
        right(min(left + patch.cell_width, patch.columns)),
        top(max(Size{down} * patch.cell_height, patch.first_column + left - patch.first_row)),
        bottom(min((down + 1) * patch.cell_height, patch.rows)) {}

  /// The warp's own.
  __device__ explicit Cell(const Patch& patch)
      : Cell(patch, (4 * blockIdx.y + warp()) / patch.block_across,
             patch.block_across * blockIdx.x + warp() % patch.block_across) {}

  __device__ bool empty() const { return left >= right || top >= bottom; }

  int down, across, left, right, top, bottom;
};

/// The sums of each cell, for each vector.
struct CellSums {
  double* of_rows;
  double* of_columns;
  int vectors;

  __device__ double& row(const Patch& patch, int across, int vector, int at) const {
    return of_rows[(Size{across} * vectors + vector) * patch.rows + at];
  }
  __device__ double& column(const Patch& patch, int down, int vector, int at) const {
    return of_columns[(Size{down} * vectors + vector) * patch.columns + at];
  }
};

/// Adds `values` over the lanes that differ in the bits from `Gap` down to `Last`. Each exchange
/// halves the values that a lane keeps, and a lane with the bit set keeps the second half.
template <int Gap, int Last, int Count>
__device__ inline void fold(double* values) {
  const bool second = (lane() & Gap) != 0;
#pragma unroll
  for (int k = 0; k < Count / 2; ++k) {
    const double kept = second ? values[k + Count / 2] : values[k];
    const double given = second ? values[k] : values[k + Count / 2];
    values[k] = kept + __shfl_xor_sync(whole_warp, given, Gap);
  }
  if constexpr (Gap > Last) fold<Gap / 2, Last, Count / 2>(values);
}

/// row_sums += tile x, and column_sums += tile' row_x. Both x and column_sums start at the tile.
template <class Real, int Rows>
__device__ inline void apply_tile(const Real (&tile)[Rows][lane_columns], const double* x,
                                  const double (&row_x)[Rows], double (&row_sums)[Rows],
                                  double* column_sums) {
  double column_x[lane_columns];
  load_columns(x, column_x);
  double sums[lane_columns];
#pragma unroll
  for (int k = 0; k < Rows * lane_columns; ++k) {
    const int i = k % Rows;
    const int j = k / Rows;
    const double weight = widened(tile[i][j]);
    row_sums[i] = fma(weight, column_x[j], row_sums[i]);
    sums[j] = i == 0 ? weight * row_x[i] : fma(weight, row_x[i], sums[j]);
  }
  fold<16, 4, lane_columns>(sums);
  column_sums[column_of(lane() / 4)] += sums[0];
}

/// Sets the pairs on and above the diagonal, for a tile whose first column is `lead` past its row.
template <class Real, int Rows>
__device__ inline void drop_upper_pairs(int lead, float value, Real (&tile)[Rows][lane_columns]) {
  // It runs at most once. From an `if` the compiler makes selections that every tile pays for.
#pragma unroll 1
  for (; lead >= 0; lead -= 8 * Rows) {
#pragma unroll
    for (int k = 0; k < Rows * lane_columns; ++k) {
      const int i = k / lane_columns;
      const int j = k % lane_columns;
      if (lead + column_of(j) >= row_of(i)) tile[i][j] = value;
    }
  }
}

/// The doubles of shared memory that a warp needs for each vector.
__host__ __device__ inline int shared_sums(int cell_width) { return cell_width + 64; }

/// With `One` vector, the sums of the rows stay in registers. `Gaussian` fixes the shape.
template <class Squares, bool One, int Blocks, bool Gaussian = false>
__global__ void __launch_bounds__(pair_threads, Blocks)
    sum_cells(const __grid_constant__ typename Squares::Points points, Shape shape, Patch patch,
              const double* __restrict__ x, Size stride, CellSums cells) {
  constexpr int rows = Squares::lane_rows;
  extern __shared__ double all_sums[];
  const Cell cell(patch);
  if (cell.empty()) return;
  const int vectors = One ? 1 : cells.vectors;
  const int room = shared_sums(patch.cell_width);
  double* const sums = all_sums + warp() * vectors * room;
  for (int at = lane(); at < vectors * room; at += warp_size) sums[at] = 0;
  __syncwarp();

  // The k-th row whose sum this lane has after folding.
  const auto folded_row = [](int k) { return row_of(lane() % 4 * (rows / 4) + k); };
  for (int top = cell.top; top < cell.bottom; top += 8 * rows) {
    const Size row = patch.first_row + top;
    const Squares squares(points, row);
    double row_x[rows];
    double row_sums[rows];
    const auto start_rows = [&](int vector) {
#pragma unroll
      for (int i = 0; i < rows; ++i) {
        row_x[i] = x[vector * stride + row + row_of(i)];
        row_sums[i] = 0;
      }
    };
    const auto finish_rows = [&](int vector) {
      fold<2, 1, rows>(row_sums);
#pragma unroll
      for (int k = 0; k < rows / 4; ++k) {
        sums[vector * room + patch.cell_width + folded_row(k)] += row_sums[k];
      }
    };

    if (One) start_rows(0);
    const int diagonal = min(row - patch.first_column, Size{cell.right});
    for (int left = cell.left; left < min(cell.right, diagonal + 8 * rows); left += tile_columns) {
      const Size column = patch.first_column + left;
      typename Squares::Real tile[rows][lane_columns];
      squares(column, tile);
      // The Gaussian drops pairs first, so that no branch parts its exponentials from its sums.
      if (Gaussian) drop_upper_pairs(left - diagonal, INFINITY, tile);
      weigh(Gaussian ? Shape::gaussian : shape, tile);
      if (!Gaussian) drop_upper_pairs(left - diagonal, 0, tile);
#pragma unroll 1
      for (int vector = 0; vector < vectors; ++vector) {
        if (!One) start_rows(vector);
        apply_tile(tile, x + vector * stride + column, row_x, row_sums,
                   sums + vector * room + left - cell.left);
        if (!One) finish_rows(vector);
      }
    }
    if (One) finish_rows(0);

    for (int vector = 0; vector < vectors; ++vector) {
#pragma unroll
      for (int k = 0; k < rows / 4; ++k) {
        double& sum = sums[vector * room + patch.cell_width + folded_row(k)];
        cells.row(patch, cell.across, vector, top + folded_row(k)) = sum;
        sum = 0;
      }
    }
  }
  __syncwarp();
  for (int vector = 0; vector < vectors; ++vector) {
    for (int at = cell.left + lane(); at < cell.right; at += warp_size) {
      cells.column(patch, cell.down, vector, at) = sums[vector * room + at - cell.left];
    }
  }
}

/// Adds the cells of each of the patch's rows, or of its columns, to y.
__global__ void add_cells(Patch patch, CellSums cells, Operand side, double* y, Size stride) {
  const bool of_rows = side == Operand::rows;
  const int count = of_rows ? patch.rows : patch.columns;
  const int vector = thread_number() / count;
  const int at = thread_number() % count;
  if (vector >= cells.vectors) return;
  double sum = 0;
  if (of_rows) {
    const Size before = patch.first_row + at - patch.first_column;
    const int end = before < 0 ? 0 : min(Size{patch.cells_across()}, before / patch.cell_width + 1);
#pragma unroll 8
    for (int across = 0; across < end; ++across) sum += cells.row(patch, across, vector, at);
  } else {
    const int across = at / patch.cell_width;
    int down = 0;
    while (down < patch.cells_down() && Cell(patch, down, across).empty()) ++down;
#pragma unroll 8
    for (; down < patch.cells_down(); ++down) sum += cells.column(patch, down, vector, at);
  }
  y[vector * stride + (of_rows ? patch.first_row : patch.first_column) + at] += sum;
}

/// A forest in which a parent precedes its child, so that a root is the first of its component
/// whatever the order of the links. Threads change it at once (Jaiganesh and Burtscher, 2018).
__device__ inline int root_of(volatile int* parents, int point) {
  int root = parents[point];
  for (int next = parents[root]; next != root; next = parents[root]) root = next;
  if (root != point) atomicMin(const_cast<int*>(parents) + point, root);
  return root;
}

__device__ __noinline__ void unite(int* parents, int first, int second) {
  for (;;) {
    first = root_of(parents, first);
    second = root_of(parents, second);
    const int later = max(first, second);
    if (first == second || atomicCAS(parents + later, later, min(first, second)) == later) return;
  }
}

__global__ void link_cells(const __grid_constant__ Differences<double>::Points points, Patch patch,
                           Size count, double reach, int* parents) {
  constexpr int rows = Differences<double>::lane_rows;
  const Cell cell(patch);
  for (int top = cell.top; top < cell.bottom; top += 8 * rows) {
    const Size row = patch.first_row + top;
    const Differences<double> squares(points, row);
    for (int left = cell.left; left < cell.right; left += tile_columns) {
      const Size column = patch.first_column + left;
      const int row_parent = __ldcg(parents + row + lane());
      const int column_parent = __ldcg(parents + column + lane());
      const int first = __shfl_sync(whole_warp, row_parent, 0);
      if (__all_sync(whole_warp, row_parent == first && column_parent == first)) continue;
      double tile[rows][lane_columns];
      squares(column, tile);
#pragma unroll
      for (int k = 0; k < rows * lane_columns; ++k) {
        const int i = row_of(k / lane_columns);
        const int j = column_of(k % lane_columns);
        const bool apart =
            __shfl_sync(whole_warp, row_parent, i) != __shfl_sync(whole_warp, column_parent, j);
        if (apart && tile[k / lane_columns][k % lane_columns] <= reach && row + i < count &&
            column + j < row + i) {
          unite(parents, row + i, column + j);
        }
      }
    }
  }
}

__global__ void plant_forest(Size count, int* parents) {
  if (thread_number() < count) parents[thread_number()] = thread_number();
}

__global__ void flatten_forest(Size count, int* parents) {
  if (thread_number() < count) root_of(parents, thread_number());
}

}  // namespace fiedler::cuda
