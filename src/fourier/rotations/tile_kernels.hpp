// The SIMD kernels of the tiled working matrix. Each runs along all tiles of a stripe or two.
#pragma once

#include <array>
#include <span>

#include "fourier/rotations/storage.hpp"

namespace fiedler::rotations {

using TileRow = std::array<float, stripe_rows>;

/// From one stripe to the tile that it shares with another. The tile starts on a cache line.
struct TileLink {
  TileRow* tile;
  std::int32_t stripe;  ///< the other one
};

/// Two rows of a matrix, in pieces: their entries in the columns of one stripe.
struct RowPair {
  using Piece = std::array<TileRow*, 2>;

  std::span<const std::int32_t> stripes;  ///< where either row has a tile
  Piece* pieces;                          ///< of every stripe
  TileRow* blank;                         ///< stands where a row has no tile, and is never written
};

/// What a turn has put where a row has no tile.
struct TileFill {
  TileRow values;
  std::int32_t stripe;
  std::int32_t row;  ///< 0 or 1
};

/// Bit j of `columns` marks an entry of `row`.
struct MarkedRow {
  const TileRow* row;
  std::int32_t stripe;
  unsigned columns;
};

/// A kernel that makes a list gets room for one more than all, and returns the part that it filled.
struct TileKernels {
  void (*transpose)(std::span<const TileLink> links);

  /// The largest magnitude in this row of the tiles.
  float (*largest)(std::span<const TileLink> links, int row);

  /// The entries in this row of the tiles whose magnitude is at least `least`.
  std::span<MarkedRow> (*mark)(std::span<const TileLink> links, int row, float least,
                               MarkedRow* room);

  /// Entry 2 r + s is row r of `left` times row s of `right`.
  std::array<float, 4> (*products)(const RowPair& left, const RowPair& right);

  /// Row r becomes by[2 r] times the first row plus by[2 r + 1] times the second, and the pair lets
  /// go of its tiles.
  std::span<TileFill> (*turn)(const RowPair& rows, std::array<float, 4> by, TileFill* room);

  /// Keeps the fills whose squares add up to at least `least`, and adds those of the others to
  /// `dropped`.
  std::span<TileFill> (*sift)(std::span<TileFill> fills, float least, double& dropped);
};

/// The fastest for this processor.
TileKernels tile_kernels();

}  // namespace fiedler::rotations
