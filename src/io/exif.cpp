// The orientation tag of EXIF, by which a camera says how it was held.
#include <cstdint>

#include "io/image.hpp"

namespace fiedler::io {
namespace {

/// 1 is upright.
std::uint32_t orientation_in(std::string_view exif) {
  const bool big_endian = exif.starts_with("MM");
  const auto number = [&](std::size_t at, std::size_t bytes) {
    std::uint32_t value = 0;
    if (at + bytes > exif.size()) return value;
    for (std::size_t i = 0; i < bytes; ++i) {
      value = value << 8 | static_cast<unsigned char>(exif[at + (big_endian ? i : bytes - 1 - i)]);
    }
    return value;
  };

  constexpr std::uint32_t tiff_signature = 42;
  constexpr std::uint32_t orientation_tag = 274;
  constexpr std::uint32_t long_type = 4;
  constexpr std::size_t entry_size = 12;  // tag, type, count and value
  if (number(2, 2) != tiff_signature) return 1;
  const std::size_t directory = number(4, 4);
  for (std::size_t i = 0; i < number(directory, 2); ++i) {
    const std::size_t entry = directory + 2 + i * entry_size;
    if (number(entry, 2) == orientation_tag) {
      const std::uint32_t value = number(entry + 8, number(entry + 2, 2) == long_type ? 4 : 2);
      return value >= 1 && value <= 8 ? value : 1;
    }
  }
  return 1;
}

}  // namespace

Image upright(Image stored, std::string_view exif) {
  return turned(std::move(stored), orientation_in(exif));
}

Image turned(Image stored, std::uint32_t orientation) {
  if (orientation <= 1 || orientation > 8) return stored;
  const bool transposed = orientation >= 5;
  const bool last_row_first =
      orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7;
  const bool last_column_first =
      orientation == 2 || orientation == 3 || orientation == 7 || orientation == 8;

  Image image = stored;
  if (transposed) std::swap(image.rows, image.columns);
  for (Index row = 0; row < stored.rows; ++row) {
    for (Index column = 0; column < stored.columns; ++column) {
      const Index i = last_row_first ? stored.rows - 1 - row : row;
      const Index j = last_column_first ? stored.columns - 1 - column : column;
      const Index to = transposed ? j * image.columns + i : i * image.columns + j;
      for (int c = 0; c < image.channels; ++c) {
        set_sample(image, to * image.channels + c,
                   sample_at(stored, (row * stored.columns + column) * image.channels + c));
      }
    }
  }
  return image;
}

}  // namespace fiedler::io
