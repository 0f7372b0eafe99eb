// Reading points and images from files. A broken file gives an InputError that names the file, the
// place and the cause.
#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler {

/// An upright image with its samples as they were stored.
struct Image {
  Index rows = 0;
  Index columns = 0;
  int channels = 0;                    ///< 1 grey, 2 grey and alpha, 3 colour, 4 colour and alpha
  int bits = 8;                        ///< samples run from 0 to 2^bits - 1
  std::vector<std::uint16_t> samples;  ///< row by row, with the channels of a pixel together
};

/// One row for each point. An image gives one point for each pixel, as `pixel_points` does.
Matrix read_points(const std::filesystem::path& path);

Image read_image(const std::filesystem::path& path);

/// The colour channels of each pixel, row by row, on the scale 0 to 255. Alpha is left out.
Matrix pixel_points(const Image& image);

}  // namespace fiedler
