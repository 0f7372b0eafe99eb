// The limit on what a compressed file may unpack to.
#pragma once

#include "core/check.hpp"

namespace fiedler::io {

/// Measured data shrink to a twentieth at best, and constant data to a thousandth. So a file is
/// refused if it unpacks to more than this many bytes and also to this many times its size.
inline constexpr double largest_trusted = 1e9;
inline constexpr double largest_ratio = 200;

inline void check_unpacked_size(double unpacked, double packed) {
  if (unpacked > largest_trusted && unpacked > largest_ratio * packed) {
    refuse(
        "{:.3g} MB of it unpack to {:.3g} GB, as in a decompression bomb; beyond {:g} GB the limit "
        "is {:g} times the packed size, so store it without compression if it is sound",
        packed / 1e6, unpacked / 1e9, largest_trusted / 1e9, largest_ratio);
  }
}

[[noreturn]] inline void refuse_too_many_pixels(Index columns, Index rows, std::size_t bytes) {
  refuse("the header promises {} x {} pixels, more than {} bytes can hold", columns, rows, bytes);
}

}  // namespace fiedler::io
