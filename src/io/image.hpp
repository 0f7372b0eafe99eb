// What the readers of images share.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/io.hpp"

namespace fiedler::io {

inline int colour_channels(int channels) { return channels < 3 ? 1 : 3; }
inline int largest_sample(const Image& image) { return (1 << image.bits) - 1; }

/// An image of zeros. Refuses one that, with its points, would not fit in memory.
Image blank_image(Index rows, Index columns, int channels, int bits);

/// Turns and mirrors a stored image as the orientation in its EXIF block says. `exif` starts at
/// the block's TIFF header; one that is empty or damaged changes nothing.
Image upright(Image stored, std::string_view exif);

/// Makes `input.image` and `input.points` from an array with a row for each pixel and a column for
/// each channel. `white` is the value of full brightness, or is found from the largest value.
void array_to_image(const Matrix& pixels, Index rows, std::optional<double> white, Input& input);

/// Adds the details of `input.image`, and keeps the wanted channels of `input.points`.
void describe_image(const std::vector<std::string>& wanted, Input& input);

}  // namespace fiedler::io
