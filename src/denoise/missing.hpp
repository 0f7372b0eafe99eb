// Denoising around marks for missing data, which Survey finds.
#pragma once

#include "denoise/pixels.hpp"

namespace fiedler::denoising {

/// The samples in the order of Pixels, with mirror images of those around them in place of marks.
Plane fill_marks(const Pixels& image, const Survey& found);

/// Writes samples in that order to `result`, and the image's marks among them.
void write_with_marks(const Pixels& image, const Survey& found, const Plane& clean, void* result);

}  // namespace fiedler::denoising
