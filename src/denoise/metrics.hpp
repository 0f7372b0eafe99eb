// Measures of an image's error, without checks of the input.
#pragma once

#include "fiedler/image.hpp"

namespace fiedler::denoising {

double mean_squared_error(const Pixels& reference, const Pixels& image);

}  // namespace fiedler::denoising
