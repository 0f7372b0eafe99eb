// The patch model's fast path, on one tile in single precision.
#pragma once

#include <cstdint>

#include "core/memory.hpp"
#include "denoise/patch/pass.hpp"

namespace fiedler::patch {

/// Rows are filled up to a multiple of this many floats, the widest SIMD vector.
inline constexpr Index strip = 16;

/// The floats that may be read around a plane. Blocks and patches need at most 15 of them.
inline constexpr Index margin_rows = 16;
inline constexpr Index margin_columns = 2 * strip;

/// A plane in a tile's memory.
struct Floats {
  float* origin;
  Index stride;
  [[nodiscard]] float* operator[](Index row) const { return origin + row * stride; }
};

/// Most planes serve two ends, one after the other, so that fewer compete for the cache.
struct TileChannel {
  Floats noisy;
  Floats estimate;
  Floats sums;       ///< of the pilot's blocks; then the data; then the solve's correction
  Floats totals;     ///< of the blocks' weights; then the solve's product
  Floats guide;      ///< then the solve's residual
  Floats direction;  ///< of the solve, and first its input; zero outside the image
  Floats diagonal;
};

struct TileOutcome {
  Index iterations = 0;  ///< the most of any solve
  double residual = 0;   ///< a bound on the largest root mean square of any
};

/// It can serve many tiles of its size in turn.
class Tile {
 public:
  Tile(Index tile_rows, Index tile_columns, int count, std::span<const Pass> passes);

  static double bytes(Index rows, Index columns, int count, std::span<const Pass> passes);

  /// From each channel's `noisy` to its `estimate`.
  TileOutcome run(double tol);

  Index rows;
  Index columns;
  Index width;  ///< the columns, filled up
  std::vector<TileChannel> channels;

  /// Of the two normalizations, and zero outside the image.
  Floats first_scales{}, second_scales{};

  float* inside;  ///< one row: 1 in the image's columns, and else 0

  /// In half precision, row by row and within a row offset by offset. They lack the second scales.
  std::uint16_t* weights;

 private:
  void mirror_margins(const Floats& plane) const;

  std::span<const Pass> passes_;
  AlignedArray planes_, weight_space_;
};

// The kernels, in the order in which a pass calls them.

/// Adds up the pilot's blocks, and mixes the guide and the data from them.
void make_pilot(const Pass& pass, Tile& tile);

/// From the guide.
void make_weights(const Pass& pass, std::span<const Offset> stencil, Tile& tile);

/// Solves for the new estimate.
TileOutcome smooth(const Pass& pass, std::span<const Offset> stencil, double tol, Tile& tile);

}  // namespace fiedler::patch
