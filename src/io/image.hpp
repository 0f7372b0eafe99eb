// What the readers, writers and plots of images share.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/io.hpp"

namespace fiedler::io {

inline int colour_channels(int channels) { return channels < 3 ? 1 : 3; }

/// Of an image without reals.
inline int largest_sample(const Image& image) {
  return image.white > 0 ? image.white : (1 << image.bits) - 1;
}

inline double sample_at(const Image& image, Index place) {
  return image.has_reals() ? image.reals[place] : image.samples[place];
}

inline void set_sample(Image& image, Index place, double value) {
  if (image.has_reals()) {
    image.reals[place] = value;
  } else {
    image.samples[place] = static_cast<std::uint16_t>(value);
  }
}

struct NumberType;

/// One row's samples as numbers of that type.
std::string row_bytes(const Image& image, Index row, const NumberType& type);

/// Such as "8-bit" or "32-bit float".
std::string describe_samples(const Image& image);

/// The value of full brightness. For reals it is the first of 1, 255 and 65535 that they do not
/// pass by far, as noise may, or else their largest size.
double white_of(const Image& image);

/// An image of zeros. Refuses one that, with its points, would not fit in memory.
Image blank_image(Index rows, Index columns, int channels, int bits,
                  SampleKind kind = SampleKind::unsigned_integer);

/// Turns and mirrors a stored image as its orientation says: 1 to 8, as TIFF 6.0 defines tag 274.
Image turned(Image stored, std::uint32_t orientation);

/// The same with the orientation in an EXIF block. `exif` starts at
/// the block's TIFF header; one that is empty or damaged changes nothing.
Image upright(Image stored, std::string_view exif);

/// Makes `input.image` and `input.points` from an array with a row for each pixel and a column for
/// each channel. `white` is the value of full brightness, or is found from the largest value.
void array_to_image(const Matrix& pixels, Index rows, std::optional<double> white, Input& input);

/// Adds the details of `input.image`, and keeps the wanted channels of `input.points`.
void describe_image(const std::vector<std::string>& wanted, Input& input);

}  // namespace fiedler::io
