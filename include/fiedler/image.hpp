// Images in memory.
#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <variant>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler {

enum class SampleKind { unsigned_integer, signed_integer, floating };

/// An upright image with its samples as they were stored.
struct Image {
  Index rows = 0;
  Index columns = 0;
  int channels = 0;                    ///< 1 grey, 2 grey and alpha, 3 colour, 4 colour and alpha
  int bits = 8;                        ///< unsigned samples run from 0 to 2^bits - 1
  std::vector<std::uint16_t> samples;  ///< row by row, with the channels of a pixel together

  SampleKind kind = SampleKind::unsigned_integer;
  std::vector<double>
      reals{};    ///< in place of `samples`, unless they are unsigned and of 16 bits at most
  int white = 0;  ///< the largest sample allowed, if a file sets it below 2^bits - 1
  std::string profile{};  ///< the ICC colour profile, if there is one
  bool alpha = true;  ///< false if a file says that the last of 2 or 4 channels is something else

  [[nodiscard]] bool has_reals() const { return kind != SampleKind::unsigned_integer || bits > 16; }
};

/// Samples that lie elsewhere, in the order of Image::samples.
struct Pixels {
  using Data = std::variant<const std::uint8_t*, const std::uint16_t*, const float*, const double*>;

  /// Integers get the range of their type.
  Pixels(Data first, Index row_count, Index column_count, int channel_count);

  /// It converts by itself, and checks the image's sizes.
  Pixels(const Image& image);

  Data data;
  Index rows;
  Index columns;
  int channels;

  /// If they are finite, the samples are whole numbers, and results are rounded and clipped to
  /// them.
  double lowest = -std::numeric_limits<double>::infinity();
  double highest = std::numeric_limits<double>::infinity();
};

}  // namespace fiedler
