#include "core/tall_kernels.hpp"

#include "core/memory.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/tall_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

// A tile pairs up to this many columns of V with as many of W, and its coefficients or sums stay
// in registers.
constexpr int tile_v = 4;
constexpr int tile_w = HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3 ? 4 : 2;

template <class Entry>
struct Columns {
  Entry* data;
  Index stride;
  [[nodiscard]] Entry* at(Index row, Index column) const { return data + row + column * stride; }
  [[nodiscard]] Columns from(Index row, Index column) const { return {at(row, column), stride}; }
};
using Input = Columns<const double>;
using Output = Columns<double>;

template <int V, int W>
struct InnerProductTile {
  HWY_INLINE static void step(Input v, Input w, Index row, Index count, Pack (&sums)[V][W]) {
    Pack right[W];
    for (int j = 0; j < W; ++j) right[j] = load_first(w.at(row, j), count);
    for (int i = 0; i < V; ++i) {
      const Pack left = load_first(v.at(row, i), count);
      for (int j = 0; j < W; ++j) sums[i][j] = hn::MulAdd(left, right[j], sums[i][j]);
    }
  }

  static void run(Index rows, Index i0, Index j0, Input v, Input w, Output sum) {
    Pack sums[V][W];
    for (int i = 0; i < V; ++i) {
      for (int j = 0; j < W; ++j) sums[i][j] = zeros();
    }
    Index row = 0;
    for (; row + lanes <= rows; row += lanes) step(v.from(0, i0), w.from(0, j0), row, lanes, sums);
    if (row < rows) step(v.from(0, i0), w.from(0, j0), row, rows - row, sums);
    for (int i = 0; i < V; ++i) {
      for (int j = 0; j < W; ++j) *sum.at(i0 + i, j0 + j) += sum_lanes(sums[i][j]);
    }
  }
};

template <int V, int W>
struct ProductTile {
  HWY_INLINE static void step(Input v, Output w, Index row, Index count, const Pack (&c)[V][W]) {
    Pack left[V];
    for (int i = 0; i < V; ++i) left[i] = load_first(v.at(row, i), count);
    Pack sums[W];
    for (int j = 0; j < W; ++j) sums[j] = load_first(w.at(row, j), count);
    for (int j = 0; j < W; ++j) {
      for (int i = 0; i < V; ++i) sums[j] = hn::MulAdd(left[i], c[i][j], sums[j]);
      store_first(sums[j], w.at(row, j), count);
    }
  }

  static void run(Index rows, Index i0, Index j0, Input v, Input coefficients, Output w) {
    Pack c[V][W];
    for (int i = 0; i < V; ++i) {
      for (int j = 0; j < W; ++j) c[i][j] = splat(*coefficients.at(i0 + i, j0 + j));
    }
    Index row = 0;
    for (; row + lanes <= rows; row += lanes) step(v.from(0, i0), w.from(0, j0), row, lanes, c);
    if (row < rows) step(v.from(0, i0), w.from(0, j0), row, rows - row, c);
  }
};

// Runs the largest tile that fits in the columns that are left.
template <template <int, int> class Tile, int V = tile_v, int W = tile_w, class... Arguments>
HWY_INLINE void run_tile(Index v_left, Index w_left, Arguments... arguments) {
  if constexpr (V > 1) {
    if (v_left < V) return run_tile<Tile, V - 1, W>(v_left, w_left, arguments...);
  }
  if constexpr (W > 1) {
    if (w_left < W) return run_tile<Tile, V, W - 1>(v_left, w_left, arguments...);
  }
  Tile<V, W>::run(arguments...);
}

template <template <int, int> class Tile>
void run_tiles(Index rows, Index v_columns, Index w_columns, Input v, Input second, Output output) {
  for (Index i = 0; i < v_columns; i += tile_v) {
    for (Index j = 0; j < w_columns; j += tile_w) {
      run_tile<Tile>(v_columns - i, w_columns - j, rows, i, j, v, second, output);
    }
  }
}

}  // namespace

void inner_products_kernel(const ConstBlock& v, const ConstBlock& w, Matrix& sum) {
  run_tiles<InnerProductTile>(v.rows(), v.cols(), w.cols(), {v.data(), v.outerStride()},
                              {w.data(), w.outerStride()}, {sum.data(), sum.rows()});
}

void product_kernel(const ConstBlock& v, const Matrix& c, Block& w) {
  run_tiles<ProductTile>(v.rows(), v.cols(), w.cols(), {v.data(), v.outerStride()},
                         {c.data(), c.rows()}, {w.data(), w.outerStride()});
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(inner_products_kernel);
HWY_EXPORT(product_kernel);

void add_inner_products(ConstBlock v, ConstBlock w, Matrix& sum) {
  HWY_DYNAMIC_DISPATCH(inner_products_kernel)(v, w, sum);
}

void add_product(ConstBlock v, const Matrix& c, Block w) {
  HWY_DYNAMIC_DISPATCH(product_kernel)(v, c, w);
}

}  // namespace fiedler
#endif
