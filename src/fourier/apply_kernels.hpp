// The SIMD kernels behind apply.hpp, for one tile on one thread.
#pragma once

#include "fourier/apply.hpp"
#include "fourier/program.hpp"

namespace fiedler {

/// A tile's row holds one signal, or this many bytes, or twice as many.
inline constexpr Index tile_line_bytes = 64;

template <class Real>
struct Tile {
  const Program<Real>& program;
  const Bundles<Real>* bundles;  ///< null, or they stand for the steps of a single signal
  Direction direction;
  Signals<const Real> input;  ///< no wider than the tile
  Signals<Real> output;
  Real* scratch;  ///< aligned, for all rows of the tile and all places of the bundles
};

/// False, before any output, if the input is not finite or overflows when it is scaled.
bool run_tile(const Tile<float>& tile);
bool run_tile(const Tile<double>& tile);

}  // namespace fiedler
