// The patch model on a whole image: tiles that overlap, each on one thread.
#pragma once

#include "denoise/patch/tile.hpp"
#include "denoise/pixels.hpp"

namespace fiedler::patch {

/// Writes the colours of the result. A smaller `longest` side of a tile repeats more work, and a
/// larger one falls out of the cache.
TileOutcome denoise_tiles(const Pixels& image, const denoising::Survey& found, double noise,
                          std::span<const Pass> passes, double tol, void* result,
                          Index longest = 560);

}  // namespace fiedler::patch
