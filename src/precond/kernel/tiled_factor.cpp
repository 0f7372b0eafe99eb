#include "precond/kernel/tiled_factor.hpp"

#include <algorithm>
#include <array>

#include "core/blas.hpp"
#include "core/costs.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "precond/kernel/panel_kernels.hpp"

namespace fiedler {
namespace {

/// The sum, in a fixed order, of what `add(tile, sum)` adds for each tile.
template <class Add>
Matrix sum_over_tiles(Index tiles, double tile_ns, Index rows, Index cols, const Add& add) {
  const int parts = parts_for(static_cast<double>(tiles) * tile_ns);
  std::vector<Matrix> sums(parts, Matrix::Zero(rows, cols));
  for_each_part(parts, [&](int part) {
    for (Index tile = tiles * part / parts; tile < tiles * (part + 1) / parts; ++tile) {
      checkpoint();
      add(tile, sums[part]);
    }
  });
  for (int part = 1; part < parts; ++part) sums[0] += sums[part];
  return std::move(sums[0]);
}

}  // namespace

void TiledFactor::append(Index count) {
  rounds_.push_back({FloatArray(tiles() * tile_rows * count), cols_, count});
  cols_ += count;
}

void TiledFactor::store(Index tile, const Matrix& block) {
  store_panel(block, tile_rows, rounds_.back().cols, rounds_.back().tile(tile));
}

Matrix TiledFactor::gram() const {
  const double tile_ns = static_cast<double>(tile_rows * cols_ * cols_) / 2 * costs::multiply_add;
  return sum_over_tiles(tiles(), tile_ns, cols_, cols_, [&](Index tile, Matrix& sum) {
    Matrix rows(tile_rows, cols_);
    for (const Round& round : rounds_) {
      std::copy_n(round.tile(tile), tile_rows * round.cols, rows.col(round.first).data());
    }
    add_gram(rows, sum);
  });
}

Matrix TiledFactor::inner_products(const ConstBlock& x) const {
  const double tile_ns =
      static_cast<double>(tile_rows * cols_ * x.cols()) * costs::kernel_inverse_entry / 2;
  return sum_over_tiles(tiles(), tile_ns, cols_, x.cols(), [&](Index tile, Matrix& sum) {
    const Index first = tile * tile_rows;
    alignas(64) std::array<double, tile_rows> values{};
    for (Index j = 0; j < x.cols(); ++j) {
      std::copy_n(x.col(j).data() + first, std::min(tile_rows, rows_ - first), values.begin());
      for (const Round& round : rounds_) {
        add_panel_inner_products({round.tile(tile), tile_rows, round.cols}, values.data(),
                                 &sum(round.first, j));
      }
    }
  });
}

void TiledFactor::add_product(const Matrix& c, Block y) const {
  const double tile_ns =
      static_cast<double>(tile_rows * cols_ * y.cols()) * costs::kernel_inverse_entry / 2;
  for_each_share(tiles(), tile_ns, [&](Range range) {
    for (Index tile = range.begin; tile < range.end; ++tile) {
      const Index first = tile * tile_rows;
      const Index count = std::min(tile_rows, rows_ - first);
      for (Index j = 0; j < y.cols(); ++j) {
        alignas(64) std::array<double, tile_rows> values{};
        for (const Round& round : rounds_) {
          add_panel_product({round.tile(tile), tile_rows, round.cols}, &c(round.first, j),
                            values.data());
        }
        y.col(j).segment(first, count) += Vector::Map(values.data(), count);
      }
    }
  });
}

}  // namespace fiedler
