// A tall factor F in single precision, stored in tiles of rows, which grows by rounds of columns.
#pragma once

#include <vector>

#include "precond/kernel/float_array.hpp"

namespace fiedler {

class TiledFactor {
 public:
  static constexpr Index tile_rows = 256;

  explicit TiledFactor(Index rows) : rows_(rows) {}

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] Index tiles() const { return (rows_ + tile_rows - 1) / tile_rows; }

  /// Makes room for `count` more columns, which store() then fills tile by tile.
  void append(Index count);
  void store(Index tile, const Matrix& block);

  [[nodiscard]] Matrix gram() const;                               ///< F' F; its lower triangle
  [[nodiscard]] Matrix inner_products(const ConstBlock& x) const;  ///< F' x
  void add_product(const Matrix& c, Block y) const;                ///< y += F c

 private:
  struct Round {
    FloatArray entries;
    Index first;
    Index cols;
    [[nodiscard]] float* tile(Index tile) const { return entries.data() + tile * tile_rows * cols; }
  };

  Index rows_;
  Index cols_ = 0;
  std::vector<Round> rounds_;
};

}  // namespace fiedler
