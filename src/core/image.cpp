#include "fiedler/image.hpp"

#include <cmath>

#include "core/check.hpp"

namespace fiedler {

Pixels::Pixels(Data first, Index row_count, Index column_count, int channel_count)
    : data(first), rows(row_count), columns(column_count), channels(channel_count) {
  check_range(channels, 1, 4, "the number of channels");
  if (rows < 1 || columns < 1) {
    refuse("the image has {} rows and {} columns; it must have at least 1 of each", rows, columns);
  }
  std::visit(
      [&]<class Sample>(const Sample* /*samples*/) {
        if constexpr (std::is_integral_v<Sample>) {
          lowest = 0;
          highest = std::numeric_limits<Sample>::max();
        }
      },
      data);
}

Pixels::Pixels(const Image& image)
    : data(image.has_reals() ? Data(image.reals.data()) : Data(image.samples.data())),
      rows(image.rows),
      columns(image.columns),
      channels(image.channels) {
  check_range(channels, 1, 4, "the number of channels");
  check_range(image.bits, 1, image.reals.empty() ? 16 : 64, "the number of bits in a sample");
  const Index count = image.has_reals() ? std::ssize(image.reals) : std::ssize(image.samples);
  if (rows < 1 || columns < 1 || count != rows * columns * channels) {
    refuse("the image has {} samples; it must have {} rows x {} columns x {} channels, at least 1",
           count, rows, columns, channels);
  }
  if (image.kind == SampleKind::floating) return;
  lowest = image.kind == SampleKind::signed_integer ? -std::ldexp(1, image.bits - 1) : 0;
  highest = image.white > 0 ? image.white : lowest + std::ldexp(1, image.bits) - 1;
}

}  // namespace fiedler
