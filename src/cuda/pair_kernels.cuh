// The kernels that visit every pair (row, column) with column < row once: for sums, and for
// connected components.
//
// A launch covers a patch of the matrix, and each warp a cell of that patch. A warp adds every
// weight to the sums of its row and of its column, and writes those where no other warp does.
// A second kernel adds the cells up in a fixed order, so the sums repeat to the bit.
#pragma once

#include "cuda/tile_sums.cuh"

namespace fiedler::cuda {

/// Its places and sizes are multiples of `strip`.
struct Patch {
  Size first_row;
  Size first_column;
  int rows;
  int columns;
  int cell_height;
  int cell_width;
  int block_across;  ///< the cells side by side in a block: 2 or 4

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

/// Zeroes the pairs on and above the diagonal, for a tile whose first column is `lead` past its
/// row.
template <class Real, int Rows>
__device__ inline void drop_upper_pairs(int lead, Real (&tile)[Rows][lane_columns]) {
  // It runs at most once. From an `if` the compiler makes selections that every tile pays for.
#pragma unroll 1
  for (; lead >= 0; lead -= 8 * Rows) {
#pragma unroll
    for (int k = 0; k < Rows * lane_columns; ++k) {
      const int i = k / lane_columns;
      const int j = k % lane_columns;
      if (lead + column_of(j) >= row_of(i)) tile[i][j] = 0;
    }
  }
}

/// `Sums` is a class of tile_sums.cuh, and `Blocks` blocks share a multiprocessor. `Gaussian` fixes
/// the shape, so that no branch parts a tile's products, exponentials and sums.
template <class Squares, class Sums, int Blocks, bool Gaussian = false>
__global__ void __launch_bounds__(pair_threads, Blocks)
    sum_cells(const __grid_constant__ typename Squares::Points points, Shape shape, Patch patch,
              Vectors x, CellSums cells) {
  constexpr int tile_rows = 8 * Squares::lane_rows;
  extern __shared__ __align__(16) double all_shared[];
  const Cell cell(patch);
  if (cell.empty()) return;
  const int room = Sums::shared_doubles(patch.cell_height);
  double* const shared = all_shared + warp() * room;
  for (int at = lane(); at < room; at += warp_size) shared[at] = 0;
  __syncwarp();

  const Size first_row = patch.first_row + cell.top;
  const int height = cell.bottom - cell.top;
  Sums sums(x, first_row, patch.cell_height, shared);
  for (int left = cell.left; left < cell.right; left += tile_columns) {
    const Size column = patch.first_column + left;
    const Squares squares(points, column);
    sums.start_columns(column);
    const int diagonal = max(column - first_row, Size{-tile_rows});
    const auto add_tile = [&](int top, bool may_meet_diagonal) {
      typename Squares::Real tile[Squares::lane_rows][lane_columns];
      squares(first_row + top, tile);
      weigh(Gaussian ? Shape::gaussian : shape, tile);
      if (may_meet_diagonal) drop_upper_pairs(diagonal - top, tile);
      sums.add(tile, top);
    };
    int top = max(diagonal, 0) / tile_rows * tile_rows;
    if (Gaussian && diagonal >= 0 && top < height) {
      add_tile(top, true);
      top += tile_rows;
    }
#pragma unroll 1
    for (; top < height; top += tile_rows) add_tile(top, !Gaussian);
    sums.finish_columns([&](int vector, int at, double sum) {
      cells.column(patch, cell.down, vector, left + at) = sum;
    });
  }
  sums.finish_rows(height, [&](int vector, int at, double sum) {
    cells.row(patch, cell.across, vector, cell.top + at) = sum;
  });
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
    for (int left = cell.left; left < cell.right; left += tile_columns) {
      const Size column = patch.first_column + left;
      const int row_parent = __ldcg(parents + row + lane());
      const int column_parent = __ldcg(parents + column + lane());
      const int first = __shfl_sync(whole_warp, row_parent, 0);
      if (__all_sync(whole_warp, row_parent == first && column_parent == first)) continue;
      double tile[rows][lane_columns];
      Differences<double>{points, column}(row, tile);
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
