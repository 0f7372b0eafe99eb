// Adds tiles of weights, times vectors, to the sums of their rows and of their columns.
//
// A warp walks down 32 columns, whose sums stay in its registers. The sums of the rows are in its
// shared memory, in the order of the lanes that hold them. Both classes give their results to
// store(vector, offset, sum).
#pragma once

#include "cuda/weights.cuh"

namespace fiedler::cuda {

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

/// The vectors of a product, on the card.
struct Vectors {
  const double* __restrict__ data;
  Size stride;
  int count;
};

/// For one vector. A row lies in four lanes and a column in eight, so rows are the cheaper to fold
/// after each tile.
class OneVector {
 public:
  __host__ __device__ static int shared_doubles(int height) { return height; }

  __device__ OneVector(const Vectors& x, Size first_row, int, double* shared)
      : x_(x.data), row_x_(x.data + first_row + row_of(0)), row_sums_(shared + lane()) {}

  __device__ void start_columns(Size column) {
    load_columns(x_ + column, column_x_);
#pragma unroll
    for (double& sum : column_sums_) sum = 0;
  }

  template <class Real, int Rows>
  __device__ void add(const Real (&tile)[Rows][lane_columns], int top) {
    double sums[Rows];
#pragma unroll
    for (int i = 0; i < Rows; ++i) {
      const double row_x = __ldg(row_x_ + top + 8 * i);
#pragma unroll
      for (int j = 0; j < lane_columns; ++j) {
        const double weight = widened(tile[i][j]);
        column_sums_[j] = fma(weight, row_x, column_sums_[j]);
        sums[i] = j == 0 ? weight * column_x_[j] : fma(weight, column_x_[j], sums[i]);
      }
    }
#pragma unroll
    for (int i = 0; i < Rows; i += 4) {
      fold<2, 1, 4>(sums + i);
      row_sums_[top + 8 * i] += sums[i];
    }
  }

  template <class Store>
  __device__ void finish_columns(const Store& store) {
    fold<16, 4, lane_columns>(column_sums_);
    store(0, column_of(lane() / 4), column_sums_[0]);
  }

  template <class Store>
  __device__ void finish_rows(int height, const Store& store) const {
    for (int top = 0; top < height; top += warp_size) {
      store(0, top + row_of(lane() % 4), row_sums_[top]);
    }
  }

 private:
  const double* x_;
  const double* row_x_;
  double* row_sums_;
  double column_x_[lane_columns];
  double column_sums_[lane_columns];
};

/// For up to eight vectors, on the tensor cores in double precision. Lane 4 g + t reads vector g,
/// and holds sums of the vectors 2 t and 2 t + 1. For the sums of its columns, a tile is transposed
/// through shared memory, 16 rows at a time.
class EightVectors {
 public:
  static constexpr int most = 8;

  __host__ __device__ static int shared_doubles(int height) {
    return most * height + fragment_side * tile_columns;
  }

  __device__ EightVectors(const Vectors& x, Size first_row, int height, double* shared)
      : x_(x.data + min(lane() / 4, x.count - 1) * x.stride),
        row_x_(reinterpret_cast<const double2*>(x_ + first_row + 4 * (lane() % 4))),
        count_(x.count),
        row_sums_(reinterpret_cast<double2*>(shared) + lane()),
        scratch_(shared + most * height) {}

  __device__ void start_columns(Size column) {
    load_columns(x_ + column, column_x_);
#pragma unroll
    for (auto& sums : column_sums_) sums[0] = sums[1] = 0;
  }

  template <class Real, int Rows>
  __device__ void add(const Real (&tile)[Rows][lane_columns], int top) {
#pragma unroll
    for (int i = 0; i < Rows; i += 2) {
      add_to_rows(tile[i], tile[i + 1], top + 8 * i);
      add_to_columns(tile[i], tile[i + 1], top + 8 * i);
    }
  }

  template <class Store>
  __device__ void finish_columns(const Store& store) const {
#pragma unroll
    for (int k = 0; k < 4; ++k) {
      store_two(store, k / 2 * 16 + lane() / 4 * 2 + k % 2, column_sums_[k][0], column_sums_[k][1]);
    }
  }

  template <class Store>
  __device__ void finish_rows(int height, const Store& store) const {
    for (int top = 0; top < height; top += 8) {
      store_two(store, top + row_of(0), row_sums_[4 * top].x, row_sums_[4 * top].y);
    }
  }

 private:
  template <class Store>
  __device__ void store_two(const Store& store, int offset, double first, double second) const {
    const int vector = lane() % 4 * 2;
    if (vector < count_) store(vector, offset, first);
    if (vector + 1 < count_) store(vector + 1, offset, second);
  }

  template <class Real>
  __device__ void add_to_rows(const Real (&upper)[lane_columns], const Real (&lower)[lane_columns],
                              int top) {
    double2& first = row_sums_[4 * top];
    double2& second = row_sums_[4 * top + warp_size];
    double sums[2][2]{{first.x, first.y}, {second.x, second.y}};
#pragma unroll
    for (int j = 0; j < lane_columns; ++j) {
      add_products(widened(upper[j]), widened(lower[j]), column_x_[j], 0, 0, sums);
    }
    first = {sums[0][0], sums[0][1]};
    second = {sums[1][0], sums[1][1]};
  }

  // Of the weights in a row and two columns. Neither writes nor reads meet in a bank.
  __device__ static int scratch_place(int row, int column_pair) {
    const int turn = (row ^ row >> 2) & 3;
    return row * (tile_columns / 2) + (column_pair ^ (turn << 2 | (turn & 2)));
  }

  template <class Real>
  __device__ void add_to_columns(const Real (&upper)[lane_columns],
                                 const Real (&lower)[lane_columns], int top) {
    auto* pairs = reinterpret_cast<Two<Real>*>(scratch_);
    __syncwarp();
#pragma unroll
    for (int j = 0; j < lane_columns; j += 2) {
      pairs[scratch_place(row_of(0), column_of(j) / 2)] = {upper[j], upper[j + 1]};
      pairs[scratch_place(row_of(1), column_of(j) / 2)] = {lower[j], lower[j + 1]};
    }
    __syncwarp();
    const double2 first = __ldg(row_x_ + top / 2);
    const double2 second = __ldg(row_x_ + top / 2 + 1);
    const double row_x[]{first.x, first.y, second.x, second.y};
#pragma unroll
    for (int k = 0; k < 8; ++k) {
      const Two<Real> two = pairs[scratch_place(lane() % 4 * 4 + k / 2, k % 2 * 8 + lane() / 4)];
      add_products(widened(two.x), widened(two.y), row_x[k / 2], k % 2 * 2, 0, column_sums_);
    }
  }

  const double* x_;
  const double2* row_x_;
  int count_;
  double2* row_sums_;
  double* scratch_;
  double column_x_[lane_columns];
  double column_sums_[4][2];
};

}  // namespace fiedler::cuda
